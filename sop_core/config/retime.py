"""The tables `[retime]` and `[journeys]`: how far today's trips may move, and how riders travel."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from sop_core.config.checks import AssumedChecks
from sop_core.config.fields import ClockSeconds, Count, Positive, Section, Text, Texts

MOST_SHIFT_MINUTES = 30


class Retime(Section):
    """The limits of a retiming. A route is named by its `route_id` or by its short name."""

    objective: Literal["terminals", "journeys", "repair"] = "terminals"
    starts_on: date | None = None
    protected_share: Annotated[float, Field(ge=0, le=1, strict=True)] = 0.95

    max_shift_minutes: Annotated[int, Field(ge=0, le=MOST_SHIFT_MINUTES, strict=True)] = 5
    min_layover_minutes: Annotated[float, Field(ge=0, le=1440, strict=True)] = 5.0
    min_layover_share: Annotated[float, Field(ge=0, le=1, strict=True)] = 0.0  # of the running time of the trip before
    max_headway_change: Annotated[float, Field(ge=0, le=1, strict=True)] = 0.25
    change_cost_minutes: Annotated[float, Field(ge=0, le=1e6, strict=True)] = 1.0
    empty_run_kmh: Positive | None = None
    max_changes: Count | None = None
    decisions: Text | None = None  # a file, from the config's folder

    routes: Texts | None = None
    hold_routes: Texts = ()
    hold_trips: Texts = ()
    hold_first_and_last: StrictBool = False
    keep_span: StrictBool = False
    keep_clock_faces: StrictBool = False
    clock_face_routes: Texts = ()
    clock_face_breaks: tuple[ClockSeconds, ...] = ()  # the times at which one period ends and the next starts

    assume: AssumedChecks = ()


class RidershipColumns(Section):
    """Which column of the file of `[journeys] ridership` holds what."""

    stop: Text = "stop_id"
    destination: Text = "destination_id"  # if the file has no such column, it weighs stops and not pairs
    passengers: Text = "passengers"


class Journeys(Section):
    """How riders get from stop to stop, and how many are taken to want to."""

    walk_metres: Annotated[float, Field(ge=0, le=2000, strict=True)] = 250.0
    change_minutes: Annotated[float, Field(ge=0, le=60, strict=True)] = 2.0
    station_weight: Annotated[float, Field(ge=0, le=1e6, strict=True)] = 20.0
    ridership: Text | None = None  # a file, from the config's folder
    columns: RidershipColumns = RidershipColumns()

    @property
    def reach_m(self) -> float:
        """With no walk at all, stops on one spot are still one place."""
        return max(self.walk_metres, 1.0)
