"""Writes the sample region's files."""

from collections.abc import Iterable, Iterator
from importlib.resources import files
from pathlib import Path

from sop_core.errors import SopError, UsageError
from sop_core.sample.feeds import BUSES, FEEDERS, LATER_FEEDERS, NEW_TIMES_DAY, feed_zip
from sop_core.sample.ridership import WEEKS, SyntheticDay, current_departures, days_of_week
from sop_core.transit.clock import format_clock

RETIMING_CONFIG = "retime.toml"
_SEED = 2009


def write_sample(folder: Path | str) -> Path:
    """Writes what is missing of the sample region, and returns the path of the config of its rebuild.

    The config of its retiming lies beside that one. Edits to either are kept.
    """
    folder = Path(folder)
    config, text = folder / "sop.toml", files(__package__).joinpath("sop.toml").read_text(encoding="utf-8")
    try:
        if config.exists() and not config.read_bytes().startswith(text.splitlines()[0].encode()):
            raise UsageError(f"{config} is not the sample region's, and is left as it is. Choose another folder.")
        for week in range(WEEKS):
            _write_missing(folder / "arrivals" / f"synthetic-week-{week + 1}.csv", _arrival_lines(week))
        _write_missing(folder / "synthetic-departures.csv", _departure_lines())
        _write_missing(folder / "feeds" / "synthetic-feeders.zip", feed_zip("Synthetic Rail and Ferry", FEEDERS))
        _write_missing(folder / "feeds" / "synthetic-buses.zip", feed_zip("Synthetic Transit", BUSES))
        later = feed_zip("Synthetic Rail and Ferry", LATER_FEEDERS, NEW_TIMES_DAY)
        _write_missing(folder / "feeds" / "later" / "synthetic-feeders.zip", later)
        _write_missing(folder / RETIMING_CONFIG, files(__package__).joinpath(RETIMING_CONFIG).read_bytes())
        _write_missing(config, text.splitlines())
    except OSError as error:
        raise SopError(
            f"Cannot write the sample region to {folder} ({error.strerror}). Choose another folder."
        ) from None
    return config


def _write_missing(path: Path, content: Iterable[str] | bytes) -> None:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_name(f".{path.name}.new")
        unfinished.write_bytes(content if isinstance(content, bytes) else "\n".join([*content, ""]).encode())
        unfinished.replace(path)


def _arrival_lines(week: int) -> Iterator[str]:
    yield "stop,time,route,destination,passengers"
    for day in days_of_week(week):
        for stop, time_s, route, destination, passengers in SyntheticDay(day, _SEED).arrivals():
            yield f"{stop},{day} {format_clock(time_s, with_seconds=True)},{route},{destination},{passengers}"


def _departure_lines() -> Iterator[str]:
    yield "stop,time,route"
    for day in (day for week in range(WEEKS) for day in days_of_week(week)):
        for stop, route, time_s in current_departures(day):
            yield f"{stop},{day} {format_clock(time_s, with_seconds=True)},{route}"
