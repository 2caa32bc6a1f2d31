"""Rows that the report's editor decides with. Each public function is named after its table."""

from collections.abc import Iterator

import polars as pl

from sop_core.publish.advice import Retiming
from sop_core.publish.frames import Row
from sop_core.retiming.decided import already_moved_s


def retiming_decisions(retiming: Retiming) -> Iterator[Row]:
    network = retiming.network
    for decision in network.decisions:
        number = network.trip_numbers.get(decision.trip_id or "")
        trip = None if number is None else network.trips[number]
        from_s, until_s = decision.period_s or (None, None)
        yield {
            "place": decision.place,
            "trip_id": decision.trip_id,
            "route_id": decision.route,
            "route_name": trip and network.own.schedule.route(trip.route_id).name,
            "stop_id": decision.stop_id,
            "from_s": from_s,
            "until_s": until_s,
            "current_start_s": trip and trip.start_s - already_moved_s(retiming.network, decision, trip),
            "min_shift_minutes": decision.min_shift_min,
            "max_shift_minutes": decision.max_shift_min,
            "not_before_s": decision.not_before_s,
            "not_after_s": decision.not_after_s,
            "note": decision.note,
        }


def retiming_ties(retiming: Retiming) -> pl.DataFrame:
    trip_ids = [*(trip.id for trip in retiming.network.trips), None]  # the last stands for `FEEDER`
    rows = [(tie.rule, trip_ids[tie.first], trip_ids[tie.second], 60 * tie.slack_min) for tie in retiming.plan.ties]
    schema = {"rule": pl.String, "first_trip_id": pl.String, "second_trip_id": pl.String, "slack_s": pl.Int64}
    return pl.DataFrame(rows, schema, orient="row")


TABLES = (retiming_decisions, retiming_ties)
