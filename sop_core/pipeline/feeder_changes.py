"""Watches the feeders' timetables for changes that break connections, and chooses the one that a repair mends."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import cache

from sop_core.evaluation.connections.feeder_changes import FeederChange, FeederHistory
from sop_core.evaluation.connections.feeder_dates import FeederDates
from sop_core.evaluation.connections.lines import LinesOf, feed_lines
from sop_core.evaluation.connections.model import FeederCall
from sop_core.evaluation.connections.recorded import Records, expected_lateness
from sop_core.evaluation.feeds.network import Network
from sop_core.pipeline.own_feed import OwnFeed
from sop_core.transit.dated_shifts import DatedShifts
from sop_core.transit.lateness import Lateness
from sop_core.warehouse.database import Connection
from sop_core.warehouse.feeder_timetables import remember_timetables
from sop_core.warehouse.lateness import lateness_observations


def feeder_history(
    connection: Connection, network: Network, lines_of: LinesOf, unlisted: Sequence[DatedShifts] = ()
) -> FeederHistory:
    """Stores what the feeders' feeds say now. The network must have our feed on all its dates, and some to plan."""
    config, dates = network.config, FeederDates(network)
    planned = network.all_planned_dates
    known = remember_timetables(connection, dates.timetables(planned[0], planned[-1]))

    @cache  # most nights find no call that has moved, and never ask
    def lateness_by_call() -> Callable[[FeederCall], Lateness]:
        sources = (source for source, _ in (network.own, *network.feeders) if source in config.sources)
        records = Records({source.name: lateness_observations(connection, config, source) for source in sources})
        return expected_lateness(network, records)

    return FeederHistory(dates, known, lines_of, lambda call: lateness_by_call()(call), unlisted)


def watch_feeders(connection: Connection, as_listed: Network, own: OwnFeed) -> tuple[date, list[FeederChange]]:
    """The date on which a retiming starts, and the changes that it tells of. A repair mends the only one."""
    config = as_listed.config
    if not (as_listed.planned_dates and config.terminals):
        return config.starts_on, []
    history = feeder_history(connection, as_listed, feed_lines(as_listed), own.unlisted)
    since = own.adopted_on if own.adopted_on <= history.planned_dates[-1] else date.min
    if config.limits.objective == "repair":
        stated = config.limits.starts_on or config.planning.starts_on
        is_spent = stated is None or stated <= own.adopted_on  # then it was the date of an earlier retiming
        return _change_to_repair(history, max(since, config.starts_on), None if is_spent else stated)
    return config.starts_on, changes_to_tell(history, since)


def changes_to_tell(history: FeederHistory, since: date = date.min) -> list[FeederChange]:
    """The changes that are still to come. Without any, the past one that breaks most."""
    changes = history.changes(since)
    coming = [each for each in changes if each.changes_on >= history.dates.network.today]
    return coming or sorted(changes, key=lambda each: sum(map(len, each.broken.values())))[-1:]


def _change_to_repair(history: FeederHistory, since: date, stated: date | None) -> tuple[date, list[FeederChange]]:
    """The date on which a repair starts, which is not before `since`, and what is broken from then on.

    Where the config starts it after the feeder's change, the dates before that change are still those to compare with.
    """
    if stated:
        dates = [each.changes_on for each in history.changes()]
        changes_on = dates[-1] if dates and dates[-1] < stated else stated
    elif changes := changes_to_tell(history, since):
        changes_on = changes[0].changes_on
    else:
        return since, []
    starts_on = max(since, changes_on)
    change = history.change(changes_on, [day for day in history.planned_dates if day >= starts_on])
    return starts_on, [change] if change.broken else []
