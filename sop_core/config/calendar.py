"""The `[calendar]` table: which day type each date has, and which dates may be learned from."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from typing import NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from sop_core.config.day_types import WEEKDAYS, DateRange, DayType, clashes, usual_day_types
from sop_core.config.fields import Section, Text, nearest


@cache
def _public_holidays(country: str, subdivision: str | None, year: int) -> dict[date, str]:
    import holidays

    return dict(holidays.country_holidays(country, subdiv=subdivision, years=year))


def _subdivisions(country: str) -> tuple[str, ...]:
    import holidays

    return holidays.country_holidays(country).subdivisions


class RegionalHoliday(NamedTuple):
    """A date that is a holiday in some parts of a country."""

    day: date
    name: str
    subdivisions: tuple[str, ...]
    share: float  # of the country's subdivisions


class Calendar(Section):
    """Day types, holidays, and the dates that are excluded or vouched for."""

    day_types: dict[Text, DayType] = Field(default_factory=usual_day_types)
    country: Text | None = None
    subdivision: Text | None = None
    holidays: tuple[date, ...] = ()
    working_days: tuple[date, ...] = ()  # public holidays on which the usual service runs
    holidays_as: Text = "sunday"
    exclude: tuple[DateRange, ...] = ()
    include: tuple[DateRange, ...] = ()
    first_date: date = date.min
    last_date: date = date.max

    @field_validator("day_types")
    @classmethod
    def _beside_the_usual(cls, given: dict[str, DayType]) -> dict[str, DayType]:
        """Day types that all have dates are exceptions to the usual week, and do not replace it."""
        return usual_day_types() | given if given and all(each.dates for each in given.values()) else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        faults = list(clashes(self.day_types))
        for key, ranges in (("exclude", self.exclude), ("include", self.include)):
            faults += [f"{key} runs backwards from {a} to {b}. Swap them." for a, b in ranges if a > b]
        faults += [
            f"{first} is in include and in exclude. Keep it in one."
            for first, last in self.include
            if any(a <= first <= last <= b for a, b in self.exclude)
        ]
        faults += [
            f"{day} is in holidays and in working_days. Keep it in one."
            for day in self.holidays
            if day in self.working_days
        ]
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
        """None for a date that no day type takes.

        One with dates wins over one without, and a single date over a range. A holiday counts as the days of the week
        of `holidays_as`, so a summer of weekdays leaves it alone, and a summer of Sundays takes it.
        """
        is_holiday, weekday = self.holiday_name(day), WEEKDAYS[day.weekday()]
        counts_as = set(self.days_of(self.holidays_as) or WEEKDAYS) if is_holiday else {weekday}
        dated = [
            (span, name)
            for name, each in self.day_types.items()
            if each.dates and counts_as.issubset(each.days) and (span := each.span_around(day)) is not None
        ]
        if dated:
            return min(dated)[1]
        if is_holiday:
            return self.holidays_as
        return next((name for name, each in self.day_types.items() if not each.dates and weekday in each.days), None)

    def days_of(self, day_type: str) -> tuple[str, ...]:
        """The days of the week that a day type may fall on, holidays apart."""
        return self.day_types[day_type].days

    def has_dates(self, day_type: str) -> bool:
        return self.day_types[day_type].dates is not None

    def holiday_name(self, day: date) -> str | None:
        """None for a date that is no holiday, or on which the usual service runs."""
        if day in self.holidays:
            return "listed in `holidays`"
        if not self.country or day in self.working_days:
            return None
        return _public_holidays(self.country, self.subdivision, day.year).get(day)

    def regional_holidays(self, days: Iterable[date]) -> list[RegionalHoliday]:
        """Those of the dates that are holidays in parts of the country, and would be so with a `subdivision`."""
        if not self.country or self.subdivision:
            return []
        parts, found = _subdivisions(self.country), []
        for day in sorted(days):
            if self.day_type(day) not in (self.holidays_as, None) and not self._is_settled(day):
                names = {
                    part: name for part in parts if (name := _public_holidays(self.country, part, day.year).get(day))
                }
                if names:
                    found.append(
                        RegionalHoliday(day, next(iter(names.values())), tuple(names), len(names) / len(parts))
                    )
        return found

    def _is_settled(self, day: date) -> bool:
        return day in self.working_days or self.holiday_name(day) is not None

    def weekend_working_days(self, days: Iterable[date]) -> list[date]:
        """Those of the dates that fall on a weekend, but that the country makes working days."""
        days = sorted(day for day in days if not self.excludes(day))
        if not self.country or not days:
            return []
        import holidays

        known = holidays.country_holidays(self.country, subdiv=self.subdivision, years={day.year for day in days})
        worked = (day for day in days if day in known.weekend_workdays)
        return [day for day in worked if not ((name := self.day_type(day)) and self.has_dates(name))]

    def excludes(self, day: date) -> bool:
        """Whether the date is kept from every fit and backtest."""
        return not self.first_date <= day <= self.last_date or any(a <= day <= b for a, b in self.exclude)

    def includes(self, day: date) -> bool:
        """Whether the planner vouches for the date, so that it is never left out as broken."""
        return any(a <= day <= b for a, b in self.include)
