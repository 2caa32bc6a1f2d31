"""The top level of the config file and its smaller tables."""

from datetime import date, datetime
from typing import Annotated, Literal

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, StrictBool

from sop_core.config.calendar import Calendar
from sop_core.config.fields import (
    ClockSeconds,
    NonNegative,
    Positive,
    PositiveCount,
    Section,
    Text,
    Texts,
    Timezone,
)
from sop_core.config.outputs import Notifying, Publishing
from sop_core.config.pins import Pins
from sop_core.config.region import Region
from sop_core.config.retime import Journeys, Retime
from sop_core.config.source import Columns, Constants, Source
from sop_core.config.terminal import Minutes, Terminal, TerminalKeys

BASE_SCENARIO = "base"
PRICE_KEYS = ("departure_cost", "wait_cost_per_hour")
Job = Literal["rebuild", "retime", "connections"]


def _valid_cron(expression: str) -> str:
    try:
        CronSim(expression, datetime(2020, 1, 1))
    except CronSimError as error:
        raise ValueError(f'"{expression}" is no cron expression ({error}). "30 2 * * *" is 02:30 every night') from None
    return expression


class Scenario(Section):
    """A what-if: the config with some values replaced."""

    name: Text
    terminals: Texts = ()
    lines: Texts = ()
    demand_growth: Annotated[float, Field(gt=-1, le=10, strict=True)] = 0.0
    capacity: Positive | None = None
    departure_cost: NonNegative | None = None
    wait_cost_per_hour: NonNegative | None = None
    fleet: PositiveCount | None = None
    shared_fleet: PositiveCount | None = None
    region: Region | None = None


class Planning(Section):
    """How proposals are fitted and tested."""

    history_days: Annotated[int, Field(ge=1, le=400, strict=True)] = 40
    scored_share: Annotated[float, Field(gt=0, le=0.8, strict=True)] = 0.3
    smoothing_minutes: Annotated[float, Field(ge=0, le=120, strict=True)] | None = None
    time_limit_seconds: Positive = 20.0
    keep_proposal: StrictBool = True
    starts_on: date | None = None


class Running(Section):
    """Where the work is done, and what is kept."""

    workers: PositiveCount | None = None
    dask_scheduler: Text | None = None
    keep_runs: PositiveCount = 5


class RunSchedule(Section):
    """When `sop serve` runs."""

    cron: Annotated[str, AfterValidator(_valid_cron)] = "30 4 * * *"
    timezone: Timezone | None = None


class Agency(Section):
    """The publisher of a feed that is built without an input feed."""

    name: Text
    url: Annotated[str, Field(pattern=r"^https?://\S+$")]


class Config(Section):
    """The whole file."""

    timezone: Timezone
    workspace: Text = "out"
    slot_minutes: Minutes = 5.0
    day_starts: ClockSeconds = 3 * 3600
    currency: Text | None = None
    title: Text | None = None
    defaults: TerminalKeys = TerminalKeys()
    sources: Annotated[tuple[Source, ...], Field(min_length=1)]
    terminals: tuple[Terminal, ...] = ()
    calendar: Calendar = Calendar()
    planning: Planning = Planning()
    region: Region = Region()
    pins: tuple[Pins, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    run: Running = Running()
    schedule: RunSchedule = RunSchedule()
    publish: Publishing = Publishing()
    notify: Notifying = Notifying()
    agency: Agency | None = None
    retime: Retime | None = None
    journeys: Journeys = Journeys()

    @property
    def limits(self) -> Retime:
        """The limits of a retiming: the config's, or else the defaults."""
        return self.retime or Retime()

    @property
    def starts_on(self) -> date:
        """The first date of the new timetable, or `date.min` if it holds on all dates.

        A retiming's `first_date` with no `last_date` says the same. With both, they are only a sample of the dates.
        """
        is_from_first_date = self.retime is not None and self.calendar.last_date == date.max
        stated = self.limits.starts_on or self.planning.starts_on
        return stated or (self.calendar.first_date if is_from_first_date else date.min)

    def source(self, name: str) -> Source:
        return next(each for each in self.sources if each.name == name)

    @property
    def mirror_sources(self) -> list[str]:
        """The names of the feeders that are our own feed again, with all our trips."""
        ours = [each for each in self.sources if each.role == "departures" and each.address]
        return [
            feeder.name
            for feeder in self.sources
            if feeder.role == "arrivals"
            and may_be_feed(feeder)
            and any(feeder.address.is_same_as(each.address) and feeder.where in ({}, each.where) for each in ours)
        ]

    @property
    def job(self) -> Job:
        """What a run does. With feeds on both sides, no prices and no `[retime]`, it only scores connections."""
        if self.retime is not None:
            return "retime"
        lines = (line for terminal in self.terminals for line in terminal.lines)
        has_prices = any(key in line.model_fields_set for line in lines for key in PRICE_KEYS)
        has_feeds = {"arrivals", "departures"} <= {source.role for source in self.sources if may_be_feed(source)}
        return "connections" if has_feeds and not has_prices else "rebuild"


def may_be_feed(source: Source) -> bool:
    """Whether its keys leave open that the source is a GTFS feed. Only its files can tell for sure."""
    is_mapped = source.columns != Columns() or source.constants != Constants() or source.period_columns is not None
    return source.format == "gtfs" or (source.format is None and not is_mapped)
