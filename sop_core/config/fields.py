"""The kinds of value that config keys share."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from sop_core.transit.clock import known_timezones, parse_clock

EVERY_DAY_TYPE = EVERY_SOURCE = "*"
_Value = TypeVar("_Value")


class Section(BaseModel):
    """A table of the config file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def nearest(word: str, choices: list[str]) -> str:
    """A sentence that suggests the closest choice, or lists them all."""
    close = get_close_matches(word, choices, n=1)
    return f'Did you mean "{close[0]}"?' if close else f"Choose from: {', '.join(choices)}."


def per_day_type(value: object) -> object:
    """A key that takes one value, or a table of values by day type."""
    return value if isinstance(value, dict) else {EVERY_DAY_TYPE: value}


def per_source(value: object) -> object:
    """A key that takes one value, or a table of values by the source's name."""
    return value if isinstance(value, dict) else {EVERY_SOURCE: value}


def for_day_type(values: Mapping[str, _Value], day_type: str) -> _Value | None:
    """The value that such a key has on one day type."""
    return values.get(day_type, values.get(EVERY_DAY_TYPE))


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def as_list(value: object) -> object:
    """A key that takes one value, or a list of them."""
    return value if isinstance(value, list | tuple) else [value]


def _known_timezone(name: str) -> str:
    if name not in (known := known_timezones()):
        close = get_close_matches(name, known, n=1, cutoff=0.5)
        raise ValueError(f'"{name}" is not a time zone. Use an IANA name such as "{(close or ["Europe/Rome"])[0]}"')
    return name


Text = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(as_list)]
ClockSeconds = Annotated[int, BeforeValidator(parse_clock)]
Timezone = Annotated[str, AfterValidator(_known_timezone)]
Positive = Annotated[float, Field(gt=0, le=1e12, strict=True)]
NonNegative = Annotated[float, Field(ge=0, le=1e12, strict=True)]
Count = Annotated[int, Field(ge=0, le=1_000_000, strict=True)]
PositiveCount = Annotated[int, Field(ge=1, le=1_000_000, strict=True)]
Share = Annotated[float, Field(gt=0, le=1, strict=True)]
