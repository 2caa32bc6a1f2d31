"""The `[calendar]` table: which day type each date has, and which dates may be learned from."""

from datetime import date
from functools import cache
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from sop_core.config.fields import Section, Text, Texts, nearest

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_USUAL_DAY_TYPES = {"weekday": WEEKDAYS[:5], "saturday": ("sat",), "sunday": ("sun",)}


def _as_range(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


DateRange = Annotated[tuple[date, date], BeforeValidator(_as_range)]


@cache
def _public_holidays(country: str, subdivision: str | None, year: int) -> frozenset[date]:
    import holidays

    return frozenset(holidays.country_holidays(country, subdiv=subdivision, years=year))


class Calendar(Section):
    """Day types, holidays and excluded dates."""

    day_types: dict[Text, Texts] = Field(default_factory=lambda: dict(_USUAL_DAY_TYPES))
    country: Text | None = None
    subdivision: Text | None = None
    holidays: tuple[date, ...] = ()
    holidays_as: Text = "sunday"
    exclude: tuple[DateRange, ...] = ()
    first_date: date = date.min
    last_date: date = date.max

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        named = [day for days in self.day_types.values() for day in days]
        faults = [
            f'"{day}" is no day of the week. {nearest(day, list(WEEKDAYS))}' for day in named if day not in WEEKDAYS
        ]
        faults += [f'"{day}" is in two day types. Keep it in one.' for day in WEEKDAYS if named.count(day) > 1]
        faults += [f"exclude runs backwards from {a} to {b}. Swap them." for a, b in self.exclude if a > b]
        if self.first_date > self.last_date:
            faults.append("first_date is after last_date. Swap them.")
        if (self.country or self.holidays) and self.holidays_as not in self.day_types:
            faults.append(f'holidays_as "{self.holidays_as}" is no day type. {nearest(self.holidays_as, self.names)}')
        if self.country:
            try:
                _public_holidays(self.country, self.subdivision, 2020)
            except NotImplementedError as error:
                faults.append(
                    f'{error}. Use ISO codes, such as country = "BR" and subdivision = "BA", or list holidays.'
                )
        if faults:
            raise ValueError(" ".join(faults))
        return self

    @property
    def names(self) -> list[str]:
        return list(self.day_types)

    def day_type(self, day: date) -> str | None:
        """None for a day of the week that no day type names."""
        if day in self.holidays or (self.country and day in _public_holidays(self.country, self.subdivision, day.year)):
            return self.holidays_as
        return next((name for name, days in self.day_types.items() if WEEKDAYS[day.weekday()] in days), None)

    def excludes(self, day: date) -> bool:
        """Whether the date is kept from every fit and backtest."""
        return not self.first_date <= day <= self.last_date or any(a <= day <= b for a, b in self.exclude)
