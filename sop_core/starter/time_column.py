"""Guesses which columns say when."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

from sop_core.errors import MappingMismatch
from sop_core.ingest.moments import are_dotted_clock_times
from sop_core.ingest.vocabulary import fitness_as_arrivals, means, words_of
from sop_core.starter.columns import Column
from sop_core.starter.draft import Draft
from sop_core.starter.questions import Keys, Question
from sop_core.starter.words import ARRIVAL, DEPARTURE, HOUR, ROUTE, SCHEDULED, SEASON, SELDOM_A_COUNT, STOP
from sop_core.tabular.date_words import month_number, weekdays_of
from sop_core.tabular.dates import DateParser, readings, split_off_date
from sop_core.tabular.headers import shown
from sop_core.tabular.times import DOTTED_CLOCK, TimeParser

WHOLE_DAYS = (
    "its counts are totals of whole days or longer, and a timetable depends on when in the day people come. Ask for "
    "an export by the hour or finer"
)
_TIME = r"time|\bts\b|epoch|stamp|\bhora|heure|zeit|\bora(rio)?\b|tijd|arriv|\bwhen\b|\bhhmm|время|時刻|时间|시간"
_LENGTH_OF_TIME = (
    r"dwell|duration|since (last|prev)|delay|\bwait|headway|running|travel|elapsed|lateness"
    r"|(revenue|vehicle|platform|service|total) (hours|minutes)"
)
_LONGEST_TRIP_S = 4 * 3600  # a judgement: few trips last longer, and few start earlier in the day
_FEWEST_HOURS = 10  # a judgement of the hours that a day of service has
_SLOT = r"interval|\bslot|\bband\b|\bbin\b|time ?period|^time$"
_PART_OF_THE_DAY = r"peak|midday|morning|afternoon|evening|night|\bpointe|\bpunta\b|\bpico\b"
_TIME_HINTS = (
    (_TIME, 1),
    (rf"{ARRIVAL}|alight|\bentry|\btap|\bstop|\bopen", 2),
    (r"real|\bact(ual)?\b|actual|observ|\bist\b|\bat[ad]\b|^(arr|dep) at$", 2),
    (SCHEDULED, -4),
    (r"estimat|predict|forecast|\bw?et\b|\bet[ad]\b", -4),
    (r"\bpass(ing)?\b|\bwtp\b", -6),  # a vehicle that passes a place does not call there
    (rf"{DEPARTURE}|board|close|pull ?out|\bend\b|\bto\b|\bexit|\buntil", -2),
    (r"\b(check|tap|touch) ?(out|off)\b|\bended\b|\bhasta\b|\bbis\b|\bfin\b", -2),
    (r"\btrip\b|\bshift\b|\bduty\b", -3),
    (r"creat|updat|upload|insert|export|process|modif|receiv|\bload", -6),
)
SERVICE_DATE = r"servic|operat|business|betrieb|exploit|traffic"
_DATE = r"date|\bday\b|datum|fecha|\bdata\b|\bdia\b|\bjour|\btag\b"
_DATE_PARTS = {
    "year": r"^(year|yr|yy|yyyy|ano|annee|jahr|anno|jaar)$",
    "month": r"^(month|mo|mon|mm|mes|mois|monat|mese|maand)$",
    "day": r"^(day|dd|dy|day of month|dia|jour|tag|giorno|dag)$",
}
# Stand-in dates come from a week with no clock change and no widely kept holiday.
_STAND_IN_MONDAY = date(2025, 2, 3)
_DAY_LABELS = (
    (r"^(weekdays?|wkdy?|wd|mtt|mf|twt|mon\w* (to )?(thu|fri)\w*|work\w*( days?)?|tue(s|sday)?)$", 1),
    (r"^weekends?\b", 5),
    (r"^sun(day)?s?\b", 6),
)


def _unit_of(column: Column) -> str | None:
    """The `time_format` of a column of numbers that is named like a time."""
    low, high = column.span
    is_time = column.means(_TIME)
    is_whole = bool((column.numbers % 1 == 0).all())
    if low < 0 or not (is_time or column.means(rf"{HOUR}|\bmin(ute)?s?\b|\bsec(ond)?s?\b|date")):
        return None
    for unit, scale in (("epoch", 1), ("epoch_ms", 1000)):
        if 6e8 * scale < low <= high < 4e9 * scale:
            return unit
    if column.means(r"\bsec(ond)?s?\b|\bs$"):
        return "seconds" if 3600 < high <= 172_800 else None
    if column.means(r"\bmin(ute)?s?\b"):
        return "minutes" if 60 < high <= 2880 else None
    if not is_whole and (high < 1.3 or 30_000 < low <= high < 70_000):
        return "excel"
    if not is_time and not column.means(HOUR):
        return None
    if high <= 30:
        return DOTTED_CLOCK if are_dotted_clock_times(column.values) else "hours"
    if is_whole and high < 3000 and (column.numbers % 100 < 60).all():
        return "%H%M"
    if is_whole and high < 300_000 and ((column.numbers % 100 < 60) & (column.numbers % 10_000 < 6000)).all():
        return "%H%M%S"
    return "minutes" if high <= 2880 else "seconds" if high <= 172_800 else None


def guess_time(columns: list[Column], draft: Draft) -> Column | None:
    """Sets the time column and, for numbers, their unit."""
    timed = [
        column
        for column in columns
        if (not column.means(_LENGTH_OF_TIME) or _is_a_moment_after_all(column, columns))
        and (column.kind in ("moment", "clock") or (column.kind == "number" and _unit_of(column)))
    ]
    if not timed:
        return None

    def promise(column: Column) -> tuple[int, int]:
        hints = sum(weight for meaning, weight in _TIME_HINTS if column.means(meaning))
        return hints + 3 * (column.kind != "number"), len(column.distinct).bit_length()

    best = max(timed, key=promise)
    others = [column.name for column in timed if column is not best]
    draft.guess("columns.time", best.name, f"or {shown(others, 4)}" if others else "the only column with times")
    if ties := [column.name for column in timed if column is not best and promise(column)[0] == promise(best)[0]]:
        warning = f'"{best.name}" was taken as the time that people arrive, but {shown(ties, 4)} could be.'
        alike = [each.name for each in timed if each.kind == best.kind != "number"]  # the other keys suit these too
        options: dict[str, Keys] = {name: {"columns.time": name} for name in alike}
        if len(options) > 1:
            draft.doubt(Question("columns.time", "Which column says when people arrive?", options, warning))
        else:
            draft.warnings.append(warning)
    _guess_scheduled_time(best, timed, draft)
    if best.kind == "number":
        unit, (low, high) = _unit_of(best), best.span
        draft.guess("time_format", unit, f"the times are numbers from about {low:.10g} to {high:.10g}")
        if not (best.means(HOUR) and _could_be_hours(best)):
            warning = f'Column "{best.name}" holds bare numbers. Check that time_format = "{unit}" is right.'
            draft.warnings.append(warning)
    minutes = [each.name for each in columns if each.means(r"^min(ute)?s?$") and 0 < each.span[1] < 60]
    if minutes and draft.get("time_format") == "hours":
        draft.warnings.append(
            f'"{minutes[0]}" is not read, so people are spread over their hour. To keep the minutes, join the '
            "two in one column, as 08:15."
        )
    return best


def guess_doubtful_time(columns: list[Column], draft: Draft) -> Column | None:
    """For a table with no plain time: a column that reads like a clock or like hours, though its name says neither."""
    if time := next(filter(_reads_like_a_clock, columns), None):
        found = [time]
        doubt = f'"{time.name}" is named like a length of time. If it holds times of day, set columns.time to it'
    else:
        known = f"{STOP}|{ROUTE}|{SELDOM_A_COUNT}"
        found = [each for each in columns if not (each.means(known) or fitness_as_arrivals(each.name))]
        if not (found := sorted(filter(_could_be_hours, found), key=lambda each: -each.span[0])):
            return None
        draft.guess("time_format", "hours", "the times are whole numbers that could be the hours of a day")
        doubt = f'no column is named like a time. If "{found[0].name}" holds the hour, set columns.time to it'
    options: dict[str, Keys] = {each.name: {"columns.time": each.name} for each in found}
    draft.leave_open(Question("columns.time", "Which column holds the time of day?", options), found[0].name, doubt)
    return found[0]


def _could_be_hours(column: Column) -> bool:
    hours = set(column.numbers) if column.kind == "number" else set()
    return len(hours) >= _FEWEST_HOURS and hours <= set(range(30)) and max(hours) >= 17


def why_no_time(columns: list[Column], header: Sequence[str]) -> str:
    for column in (each for each in columns if each.kind == "text" and len(each.distinct) <= 12):
        if sum(means(value, _PART_OF_THE_DAY) for value in column.distinct) > max(1, len(column.distinct) / 2):
            return (
                f'"{column.name}" names parts of the day, such as "{column.distinct[0]}", and not their hours. Write '
                "each as a range, such as 07:00-09:00"
            )
    if periods := [name for name in header if means(name, _PART_OF_THE_DAY)]:
        return f"{shown(periods, 3)} name parts of the day. Name each such column as a range, such as 07:00-09:00"
    if lengths := [each.name for each in columns if each.means(_LENGTH_OF_TIME) and each.kind == "clock"]:
        return (
            f"{shown(lengths, 4)} was passed over as a length of time, and no other column holds times. If it holds "
            "times of day, rename it, or map it as columns.time in a config of your own"
        )
    if slots := [each.name for each in columns if each.means(_SLOT) and len(each.distinct) > 1]:
        return f'"{slots[0]}" seems to number or name the periods of a day. Write each as a time, such as 07:15'
    has_dates = any(each.kind == "date" for each in columns) or any(split_off_date(name)[0] for name in header)
    is_dated = has_dates or any(
        means(name, SEASON) or month_number(words_of(name).partition(" ")[0]) for name in header
    )
    if is_dated and any(each.kind == "number" for each in columns):
        return WHOLE_DAYS
    return "no column holds times, or is named after one"


def _is_a_moment_after_all(column: Column, columns: list[Column]) -> bool:
    """No length of time has a date in it, or a date of its own, as `travel_time` has in `travel_date`."""

    def subject(each: Column) -> list[str]:
        return re.sub(r"\b(time|date|day)\b", "", words_of(each.name)).split()

    has_own_date = any(each.kind == "date" and subject(each) == subject(column) for each in columns)
    return column.kind == "moment" or (has_own_date and _reads_like_a_clock(column))


def _reads_like_a_clock(column: Column) -> bool:
    if column.kind != "clock":
        return False
    times_s = TimeParser("", date_order="dmy").parse(column.values)["service_s"].drop_nulls()
    return (times_s >= _LONGEST_TRIP_S).sum() > times_s.len() / 2


def _guess_scheduled_time(time: Column, timed: list[Column], draft: Draft) -> None:
    due = [
        column
        for column in timed
        if column.means(SCHEDULED)
        and (column.kind == "number") == (time.kind == "number")
        and column.means(DEPARTURE) == time.means(DEPARTURE)
    ]
    if not due or time.means(SCHEDULED):
        return
    others = f"; or {shown([column.name for column in due[1:]], 3)}" * (len(due) > 1)
    draft.offer("columns.scheduled_time", due[0].name, f"when the vehicle was due, which gives its lateness{others}")


def guess_date(columns: list[Column], time: Column | None, file_name: str | None, draft: Draft) -> list[Column]:
    """Sets where the date comes from, and returns the columns that this takes.

    `file_name` is None for a sheet or zipped file whose own name tells its day.
    """
    unit = draft.get("time_format")
    dated = [column for column in columns if column.kind == "date"]
    dated += [each for each in columns if each is not time and each.means(_DATE) and 3e4 < each.span[0] < 7e4]
    typical = next(filter(_names_typical_days, columns), None)
    if time and time.kind == "moment" and typical and not dated and _has_dummy_date(time, typical):
        draft.warnings.append(
            f'The date in "{time.name}" was taken as a dummy, and "{typical.name}" as the day. If those times have an '
            "offset such as +00, check that `timezone` is the network's."
        )
        return _guess_typical_days(typical, draft)
    if time and (time.kind == "moment" or unit in ("epoch", "epoch_ms") or (unit == "excel" and time.span[0] > 2)):
        if service_dates := [column for column in dated if column.means(SERVICE_DATE)]:
            draft.guess("columns.date", service_dates[0].name, "the service day that a record belongs to")
        return service_dates[:1]
    if dated:
        best = max(dated, key=lambda column: (column.means(SERVICE_DATE), column.means(_DATE), len(column.distinct)))
        draft.guess("columns.date", best.name, "taken as the service day")
        draft.offer("date_is", "calendar", "if 00:30 on a date belongs to the evening before")
        draft.offer("clock_restarts", True, "if 00:30 on a date follows the evening of that date")
        return [best]
    parts = {key: column for key, meaning in _DATE_PARTS.items() for column in columns if column.means(meaning)}
    if len(parts) == len(_DATE_PARTS) and parts["day"].kind == "number":
        for key, column in parts.items():
            draft.guess(f"columns.{key}", column.name, "part of the date")
        return list(parts.values())
    if typical:
        return _guess_typical_days(typical, draft)
    if dated_id := next((column for column in columns if column is not time and _starts_with_dates(column)), None):
        draft.guess("columns.date", dated_id.name, "its ids start with a date")
        draft.guess("clock_restarts", True, "a trip that runs past midnight keeps its id, so 00:30 is 24:30")
        return [dated_id]
    if unread := [column.name for column in columns if column is not time and column.means(r"date|datum|fecha")]:
        # One stand-in date would pile all the days on top of each other.
        raise MappingMismatch(f'column "{unread[0]}" holds no dates that can be read. Write them as 2025-03-04')
    if file_name is not None:
        _guess_constant_date(file_name, draft)
    return []


def _weekday_of(label: str) -> int | None:
    """The day of the week that stands for a label such as "Weekday" or "samedi", from 0 for Monday."""
    if (day := next((day for meaning, day in _DAY_LABELS if means(label, meaning)), None)) is not None:
        return day
    days = weekdays_of(words_of(label).removesuffix(" feira"))
    return days[0] if len(days) == 1 and len(label) > 2 else None


def typical_labels(labels: Sequence[str]) -> list[str]:
    """Those of the labels that name a day of the week, or a kind of day."""
    return [label for label in labels if _weekday_of(label) is not None]


def guess_stand_in_dates(labels: Sequence[str], draft: Draft) -> None:
    """Gives each typical day a date of its own, on a day of the week that suits it."""
    taken: set[int] = set()
    draft.has_stand_in_dates = True
    for day, label in sorted((_weekday_of(label) or 0, label) for label in labels):
        while day in taken:
            day += 7
        taken.add(day)
        stand_in = date.fromordinal(_STAND_IN_MONDAY.toordinal() + day)
        draft.guess(f"typical_days.{label}", stand_in.isoformat(), f"a stand-in {stand_in:%A}")


def _names_typical_days(column: Column) -> bool:
    labels = column.distinct
    return column.kind == "text" and len(labels) <= 10 and len(typical_labels(labels)) > len(labels) / 2


def _guess_typical_days(column: Column, draft: Draft) -> list[Column]:
    draft.guess("columns.date", column.name, "it names typical days, not dates")
    guess_stand_in_dates(typical_labels(column.distinct), draft)
    return [column]


def _has_dummy_date(time: Column, typical: Column) -> bool:
    """Times of one day that is a first of January, or that several typical days share."""
    times = TimeParser("", date_order="dmy").parse(time.values)
    moments = times["local_time"].fill_null(times["utc_time"]).drop_nulls().sort()
    if moments.is_empty() or moments[-1] - moments[0] > timedelta(hours=36):
        return False
    return (moments[0].month, moments[0].day) == (1, 1) or len(typical.distinct) > 2


def _starts_with_dates(column: Column) -> bool:
    """Whether the column holds ids such as 201710027101237."""
    texts = column.values.head(200)
    is_id = texts.str.contains(r"^(19|20)[0-9]{6}.").all()
    return is_id and not DateParser("", serials=True).parse(texts)["value"].has_nulls()


def _guess_constant_date(file_name: str, draft: Draft) -> None:
    named = re.findall(r"(?<![0-9])((?:19|20)[0-9]{2})[-_.]?([01][0-9])[-_.]?([0-3][0-9])(?![0-9])", file_name)
    if len(named) == 1 and (day := readings("-".join(named[0])).get("any")):
        draft.guess("constants.date", day.isoformat(), "from the file's name, as no column holds dates")
        return
    draft.has_stand_in_dates = True
    draft.guess("constants.date", _STAND_IN_MONDAY.isoformat(), "a stand-in, as no column holds dates")
    draft.warnings.append(
        "No column holds dates, so all rows are taken as one weekday. Set constants.date to its date."
    )
