"""Reads what a published retiming offers for adoption."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from sop_core.gtfs_export.checked_feed import FEED_FILE
from sop_core.publish.manifest import MANIFEST_FILE
from sop_core.publish.offers import published_table
from sop_core.publish.reading import read_table, table_reader
from sop_core.publish.run_store import RunStore
from sop_core.transit.adopted_retimings import JOURNEY, WAIT, AdoptedRetiming, AdoptedTrip, Promise


class RetimingOffer(NamedTuple):
    """A retiming as it would be adopted, and the reason for each day type's verdict."""

    adoption: AdoptedRetiming
    reasons: Mapping[str, str]


def read_retiming_offer(runs: RunStore, adopted_on: date) -> RetimingOffer:
    """The published proposal, which must be that of a retiming."""
    publication = published_table(runs, "publication").row(0, named=True)
    verdicts = published_table(runs, "region_verdicts").to_dicts()
    journeys = read_table(runs.published, "journey_summary")
    aimed_min = (
        {} if journeys is None else dict(journeys.filter(objective="journeys").select("day_type", "saved_min").rows())
    )
    adoption = AdoptedRetiming(
        adopted_on,
        publication["run_id"],
        publication.get("recorded_until"),
        [
            Promise(row["day_type"], row["verdict"], aimed_min.get(row["day_type"]), JOURNEY)
            if aimed_min
            else Promise(row["day_type"], row["verdict"], row["wait_gain_min"], WAIT)
            for row in verdicts
        ],
        _adopted_trips(published_table(runs, "trip_shifts")),
    )
    return RetimingOffer(adoption, {row["day_type"]: row["reason"] for row in verdicts})


def retimings_in_feed(path: Path, first_date: date) -> list[AdoptedRetiming]:
    """What a feed holds if it lies in the folder of a run: that run's adoptions, and then its proposal.

    A config that takes such a feed for today's timetable has adopted these, though its workspace has no record.
    """
    if not (path.name == FEED_FILE and (path.parent / MANIFEST_FILE).exists()):
        return []
    with table_reader(path.parent) as read:
        publication, earlier, proposed = map(read, ("publication", "adopted_shifts", "trip_shifts"))
    if publication is None or proposed is None:
        return []
    run, names = (
        publication.row(0, named=True),
        ("trip_id", "route_id", "day_types", "replaced_start_s", "adopted_start_s"),
    )
    by_date = {} if earlier is None else earlier.select("adopted_on", *names).rows_by_key("adopted_on")
    trips_by_date = [
        *(
            (day, [AdoptedTrip._make((*row[:2], "", *row[2:], row[-1])) for row in rows])
            for day, rows in sorted(by_date.items())
        ),
        (run.get("starts_on") or first_date, _adopted_trips(proposed)),
    ]
    return [AdoptedRetiming(day, run["run_id"], None, (), trips) for day, trips in trips_by_date if trips]


def adoptions_known_to(runs: RunStore) -> set[date]:
    """The dates of the retimings that the published run took as adopted."""
    shifts = read_table(runs.published, "adopted_shifts")
    return set() if shifts is None else set(shifts["adopted_on"])


def _adopted_trips(trip_shifts: pl.DataFrame) -> list[AdoptedTrip]:
    names = ("trip_id", "route_id", "first_stop", "day_types", "current_start_s", "proposed_start_s")
    return [AdoptedTrip._make((*row, row[-1])) for row in trip_shifts.select(names).sort("trip_id").iter_rows()]
