"""The region's daily total: a number, or a share of today's."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from sop_core.config.fields import Count, NonNegative, Section, for_day_type, per_day_type

_PERCENTAGE = re.compile(r"[0-9]{1,4}(\.[0-9]+)? ?%")
_PERCENT_RANGE = (10, 300)  # a judgement, which refuses "5%" where a cut of 5% is meant


def _or_percentage(numbers: TypeAdapter[Any]) -> Callable[[object], object]:
    def validated(value: object) -> object:
        if not isinstance(value, str):
            return numbers.validate_python(value)
        least, most = _PERCENT_RANGE
        if not (_PERCENTAGE.fullmatch(value) and least < float(value.removesuffix("%")) <= most):
            raise ValueError(
                f'"{value}" is no total. Give a number without quotes, or a share of today\'s that is over {least}% '
                f'and at most {most}%. A cut of 5% is "95%"'
            )
        return value

    return validated


_Departures = Annotated[int | str, PlainValidator(_or_percentage(TypeAdapter(Count)))]
_Money = Annotated[float | str, PlainValidator(_or_percentage(TypeAdapter(NonNegative)))]


class Region(Section):
    """One daily total for all lines. Text, such as "95%", is a share of today's."""

    departures: Annotated[dict[str, _Departures], BeforeValidator(per_day_type)] = Field(default_factory=dict)
    budget: Annotated[dict[str, _Money], BeforeValidator(per_day_type)] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_total(self) -> Self:
        if self.departures and self.budget:
            raise ValueError("it sets both departures and budget. Keep one")
        return self

    @property
    def key(self) -> str:
        """The key that is set."""
        return "budget" if self.budget else "departures"

    def total_on(self, day_type: str) -> float | str | None:
        """The day type's total, as the config gives it."""
        return for_day_type({**self.departures, **self.budget}, day_type)

    def share_on(self, day_type: str) -> float | None:
        """The day type's total as a share of today's, if it is given so. "95%" is 0.95."""
        total = self.total_on(day_type)
        return float(total.removesuffix("%")) / 100 if isinstance(total, str) else None

    def as_today(self) -> "Region":
        """The same with all of today's total in place of each share of it."""
        totals = {name: "100%" if isinstance(each, str) else each for name, each in getattr(self, self.key).items()}
        return self.model_copy(update={self.key: totals})
