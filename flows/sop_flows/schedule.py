"""The config's schedule: in Prefect's terms, and as times."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim
from prefect.schedules import Cron, Schedule

from sop_core.config.schema import Config
from sop_core.errors import UsageError


def prefect_schedule(config: Config) -> Schedule:
    """The config is checked as Debian's cron reads it, which Prefect does not do unasked."""
    *seconds, minute, hour, day, month, weekday = config.schedule.cron.split()
    expression = " ".join([minute, hour, day, month, weekday, *seconds])
    either_day = not (day.startswith("*") or weekday.startswith("*"))
    try:
        return Cron(expression, timezone=_timezone(config), day_or=either_day)
    except ValueError:
        raise UsageError(
            f'schedule.cron: Prefect cannot follow "{config.schedule.cron}". Use numbers, lists, ranges and steps.'
        ) from None


def next_run_time(config: Config, after: datetime) -> datetime:
    return next(CronSim(config.schedule.cron, after.astimezone(ZoneInfo(_timezone(config)))))


def was_missed(config: Config, last_run_id: str, now: datetime) -> bool:
    """Whether a scheduled time has passed since that run began."""
    return next_run_time(config, datetime.fromisoformat(last_run_id).astimezone(UTC)) <= now


def _timezone(config: Config) -> str:
    return config.schedule.timezone or config.timezone
