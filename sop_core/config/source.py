"""The keys of a `[[sources]]` table."""

from typing import Annotated, Literal

from pydantic import Field

from sop_core.config.fields import Positive, Section, Text, Texts, Timezone


class Columns(Section):
    """Which column of the file holds what."""

    stop: Text | None = None
    time: Text | None = None
    date: Text | None = None
    passengers: Text | None = None
    route: Text | None = None
    destination: Text | None = None
    id: Text | None = None


class Constants(Section):
    """What the file lacks."""

    stop: Text | None = None
    date: Text | None = None
    route: Text | None = None
    destination: Text | None = None


class Source(Section):
    """Files that are read in the same way."""

    name: Text
    path: Text
    role: Literal["arrivals", "departures"] = "arrivals"
    format: Literal["table", "gtfs", "gtfs-ride", "tides"] | None = None
    columns: Columns = Columns()
    constants: Constants = Constants()
    where: dict[str, Texts] = Field(default_factory=dict)
    time_format: Text | None = None
    interval_minutes: Positive | None = None
    timezone: Timezone | None = None
    encoding: Text | None = None
    sheet: Text | None = None
    date_is: Literal["service", "calendar"] = "service"
    max_rejected_share: Annotated[float, Field(ge=0, le=1)] = 0.5
    silent_after_days: Positive | None = None
