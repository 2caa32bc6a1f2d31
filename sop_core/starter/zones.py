"""Guesses the time zone."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl
import tzlocal

from sop_core.starter.draft import Draft
from sop_core.starter.questions import Ask, Question
from sop_core.transit.clock import known_timezones

# Tried before the others with the same offsets, as the names that most people would expect.
_WELL_KNOWN = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "America/New_York", "America/Chicago", "America/Denver"),
    *("America/Los_Angeles", "America/Sao_Paulo", "Asia/Kolkata", "Asia/Shanghai", "Asia/Tokyo", "Australia/Sydney"),
)
_NIGHT_HOURS = range(1, 5)  # in one of these, every network is at its quietest


def guess_timezone(stamps: Sequence[str]) -> tuple[str, str]:
    """A zone and the reason for it. `stamps` are times as written, of which some may carry an offset."""
    known = known_timezones()
    names = (os.environ.get("TZ", "").lstrip(":"), _system_zone())
    local = next((name for name in names if name in known), "UTC")
    moments = []
    for stamp in stamps:
        with suppress(ValueError):
            moments.append(datetime.fromisoformat(stamp))
    moments = [moment for moment in moments if moment.tzinfo and 1970 < moment.year <= 2100]
    if any(moment.utcoffset() for moment in moments):
        for name in (local, *_WELL_KNOWN, *sorted(known)):
            zone = ZoneInfo(name)
            if all(moment.astimezone(zone).utcoffset() == moment.utcoffset() for moment in moments):
                return name, "one of the zones that fit the offsets in the file"
    return local, "this computer's; it must be the network's"


def is_in_utc(draft: Draft) -> bool:
    is_stamped = any(re.search(r"(Z|UTC|\+00(:?00)?)$", stamp) for stamp in draft.stamps[:1])
    return is_stamped or draft.get("time_format") in ("epoch", "epoch_ms")


def doubt_of_zone(zone: str, hours: pl.DataFrame) -> str:
    """The warning for absolute times in a guessed zone. `hours` are those of a `Survey`."""
    by_hour = dict(hours.group_by(pl.col("first_hour") % 24).agg(pl.col("passengers").sum()).iter_rows())
    quiet = {hour: sum(by_hour.get((hour + step) % 24, 0) for step in (-1, 0, 1)) for hour in range(24)}
    if min(quiet[hour] for hour in _NIGHT_HOURS) <= min(quiet.values()):
        return (
            f'The time zone "{zone}" is a guess, and the files give absolute times, so a wrong zone shifts every '
            "result. If it is wrong, start again with --timezone."
        )
    return (
        f'The time zone "{zone}" is a guess, and seems wrong: in it the fewest people travel at about '
        f"{min(quiet, key=quiet.__getitem__):02}:00. Start again with --timezone, and name the network's."
    )


def ask_timezone(drafts: Sequence[Draft], ask: Ask) -> str | None:
    """Asks only where the files' times are in UTC, so that the zone decides the hour of every count."""
    if not any(map(is_in_utc, drafts)):
        return None
    text = "The times are in UTC. In which time zone is the network? Write it as Europe/Rome."
    known = {name.casefold(): {"timezone": name} for name in known_timezones()}
    keys = Question("timezone", text, {}, read=lambda answer: known.get(answer.casefold())).put(ask)
    return None if keys is None else str(keys["timezone"])


def _system_zone() -> str | None:
    """The name of the zone that the computer is set to. Windows keeps it in the registry, under a name of its own."""
    try:
        return tzlocal.get_localzone_name()
    except (LookupError, OSError, ValueError):
        return None
