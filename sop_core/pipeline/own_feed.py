"""Our feed in a retiming: what it lists, what was adopted since, and the same with shifts that start on a date."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from sop_core.errors import some_of
from sop_core.evaluation.feeds.network import Network
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs_export.checked_feed import CheckedFeed
from sop_core.gtfs_export.shifted_feed import shifted_feed
from sop_core.notes import Note
from sop_core.publish.retiming_offers import retimings_in_feed
from sop_core.transit.adopted_retimings import AdoptedRetiming, Traced, total_shifts_s, trace_adoptions
from sop_core.transit.dated_shifts import DatedShifts, shift_on
from sop_core.transit.schedule import Schedule


@dataclass(frozen=True)
class OwnFeed:
    """The version of our feed that is retimed. What was adopted is taken to run, whether the feed lists it or not."""

    files: SourceFeed
    listed: Schedule  # on all its dates
    adoptions: Sequence[Traced] = ()  # earliest first

    @classmethod
    def of(cls, files: SourceFeed, as_listed: Network, adoptions: Sequence[AdoptedRetiming]) -> "OwnFeed":
        schedule = as_listed.own.schedule
        held = (
            retimings_in_feed(files.path, min(schedule.services, default=date.min)) if as_listed.config.retime else []
        )
        adoptions = [*(each for each in held if not adoptions or each.adopted_on < adoptions[0].adopted_on), *adoptions]
        planned = as_listed.all_planned_dates
        # Where only earlier dates are planned, they stand in for those of the adoption.
        latest_on = planned[0] if adoptions and planned and planned[-1] < adoptions[-1].adopted_on else date.max
        return cls(files, schedule, trace_adoptions(schedule, adoptions, as_listed.config.calendar.day_type, latest_on))

    @property
    def adopted_on(self) -> date:
        """The first date of the latest adoption, before which nothing more can start."""
        return self.adoptions[-1].adoption.adopted_on if self.adoptions else date.min

    @property
    def unlisted(self) -> list[DatedShifts]:
        return [DatedShifts(each.adoption.adopted_on, each.unlisted_s) for each in self.adoptions if each.unlisted_s]

    def running_on(self, day: date) -> Schedule:
        """The feed's trips at the times that they have on a date, or would have if they ran then."""
        steps = self.unlisted
        return self.listed.shifted({key: shift_on(steps, key, day) for step in steps for key in step.shifts_s})

    def before_adoption(self, number: int) -> Schedule:
        """The feed's trips at the times that one of the adoptions replaced. The first has the number 0."""
        since_s = total_shifts_s(self.adoptions[number:])
        return self.running_on(date.max).shifted({trip_id: -shift_s for trip_id, shift_s in since_s.items()})

    def as_today(self, as_listed: Network, starts_on: date) -> Network:
        """The network with all that was adopted, on the dates on which a new timetable would run."""
        network = as_listed
        if self.adoptions:
            network = replace(network.with_own(self.running_on(date.max)), adopted_s=total_shifts_s(self.adoptions))
            if (since := network.starting(max(starts_on, self.adopted_on))).planned_dates:
                return since
        return network.starting(starts_on)

    def with_shifts(self, starts_on: date, shifts_s: Mapping[str, int]) -> CheckedFeed:
        """The feed with all that was adopted, and with these shifts from a date on."""
        steps = [*self.unlisted, DatedShifts(max(starts_on, self.adopted_on), shifts_s)]
        return shifted_feed(self.files, self.listed, steps)


def start_notes(own: OwnFeed, network: Network) -> Iterator[Note]:
    """Says what the written feed holds for the dates before those that are planned."""
    first_listed, first_planned = own.listed.dates[0], network.config.calendar.first_date
    if first_listed < (starts_on := max(network.starts_on, own.adopted_on)):
        yield Note("assumption", f"New shifts start on {starts_on}. Before that, gtfs.zip keeps the earlier times.")
    elif starts_on == date.min and first_listed < first_planned:
        yield Note(
            "assumption",
            f"In gtfs.zip a trip moves on all its dates, also before first_date, {first_planned}. To keep today's "
            "times until a date, set `starts_on` in [retime].",
        )


def adoption_notes(own: OwnFeed, network: Network) -> Iterator[Note]:
    """Says what today's timetable is after an adoption, and where the feed disagrees."""
    if not own.adoptions:
        return
    source, (adoption, found, _) = network.own.source.name, own.adoptions[-1]
    yield Note(
        "assumption",
        f"Today's timetable is the retiming adopted on {adoption.adopted_on}. `max_shift_minutes` and "
        "`max_headway_change` count from the timetable before any adoption.",
    )
    if network.starts_on < adoption.adopted_on:
        yield Note("assumption", f"No date from {adoption.adopted_on} is planned, so it is scored on earlier ones.")
    for starts_on, shifts_s in own.unlisted:
        services = {service for day, running in own.listed.services.items() if day >= starts_on for service in running}
        if count := sum(trip.id in shifts_s and trip.service_id in services for trip in own.listed.trips):
            message = (
                f"It still lists {count:,} trip(s) at the times from before the adoption of {starts_on}, which are "
                "taken to run as adopted. Put the published gtfs.zip, which holds them, in its place. If the retiming "
                f"never ran, use `sop adopt --on {starts_on} --undo`."
            )
            yield Note("warning", message, source)
    if gone := sorted({each.trip_id for each in adoption.moved_trips} - {each.trip_id for each in found.values()}):
        message = (
            f"It has neither the old nor the new time of {len(gone):,} of the {len(adoption.moved_trips):,} trip(s) "
            f"adopted on {adoption.adopted_on}: {some_of(gone, 3)}. Their shifts count from its own times."
        )
        yield Note("assumption", message, source)
