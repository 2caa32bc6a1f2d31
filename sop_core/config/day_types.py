"""The entries of `[calendar] day_types`: days of the week, dates, or both."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from itertools import combinations, product
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, SerializerFunctionWrapHandler, model_serializer, model_validator

from sop_core.config.fields import Section, Texts, as_list, nearest

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def _as_range(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


DateRange = Annotated[tuple[date, date], BeforeValidator(_as_range)]


class DayType(Section):
    """The days that share a timetable. One without `dates` is a list of days of the week in the config."""

    days: Texts = WEEKDAYS
    dates: Annotated[tuple[DateRange, ...], BeforeValidator(as_list)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, given: object) -> object:
        if any(isinstance(each, date | list) for each in (given if isinstance(given, list) else [given])):
            raise ValueError("Dates go in a table, as in { dates = [2026-05-09, [2026-06-22, 2026-08-28]] }.")
        return given if isinstance(given, dict | DayType) else {"days": given}

    @model_serializer(mode="wrap")
    def _as_written(self, as_table: SerializerFunctionWrapHandler) -> Any:
        """A proposal stands only while the dumped calendar is the same, also from one release to the next."""
        return self.days if self.dates is None else as_table(self)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        faults = [
            f'"{day}" is no day of the week. {nearest(day, list(WEEKDAYS))}' for day in self.days if day not in WEEKDAYS
        ]
        if not self.model_fields_set or self.dates == ():
            faults.append("it names no dates. List some, as in dates = [[2026-06-22, 2026-08-28]], or remove it.")
        for first, last in self.dates or ():
            if first > last:
                faults.append(f"dates runs backwards from {first} to {last}. Swap them.")
            elif not faults and _first_of(first, last, set(self.days)) is None:
                span = f"{first}, a {first:%A}," if first == last else f"{first} to {last}"
                faults.append(f"{span} falls on none of its days. Correct the date, or add to `days`.")
        if faults:
            raise ValueError(" ".join(faults))
        return self

    def span_around(self, day: date) -> timedelta | None:
        """The length of the shortest of its ranges that holds the date, whatever the day of the week."""
        return min((last - first for first, last in self.dates or () if first <= day <= last), default=None)


def usual_day_types() -> dict[str, DayType]:
    days = {"weekday": WEEKDAYS[:5], "saturday": ("sat",), "sunday": ("sun",)}
    return {name: DayType(days=own) for name, own in days.items()}


def clashes(day_types: Mapping[str, DayType]) -> Iterator[str]:
    """A fault for each day that two day types claim alike. A single date may lie in another's range, and wins there."""
    weekly = [day for each in day_types.values() if each.dates is None for day in each.days]
    yield from (f'"{day}" is in two day types. Keep it in one.' for day in WEEKDAYS if weekly.count(day) > 1)
    for (name, one), (other_name, other) in combinations(day_types.items(), 2):
        shared = (
            _first_of(max(a[0], b[0]), min(a[1], b[1]), {*one.days} & {*other.days})
            for a, b in product(one.dates or (), other.dates or ())
            if (a[0] == a[1]) == (b[0] == b[1])
        )
        if day := min(filter(None, shared), default=None):
            yield f'{day} is in the day types "{name}" and "{other_name}". Keep it in one.'


def _first_of(first: date, last: date, weekdays: set[str]) -> date | None:
    """The first date of a range that falls on one of these days of the week."""
    week = (first + timedelta(offset) for offset in range(min((last - first).days + 1, 7)))
    return next((day for day in week if WEEKDAYS[day.weekday()] in weekdays), None)


def day_in_words(day_type: str) -> str:
    """One day of the type, for a sentence: a "weekday", but a "summer day"."""
    return day_type if day_type.lower().endswith("day") else f"{day_type} day"
