"""One piece of news, and the kinds that there are."""

from typing import NamedTuple

from sop_core.notes import Note

FAILURE, LATE_DATA, VERDICT = "failure", "late data", "verdict"
TIMETABLE, OUTCOME, WARNING = "timetable", "outcome", "warning"
# Each kind with its heading, in the order of the digest.
HEADINGS = {
    FAILURE: "Failed runs",
    LATE_DATA: "Late data",
    VERDICT: "Changed verdicts",
    TIMETABLE: "Changed timetables",
    OUTCOME: "Outcomes that turned",
    WARNING: "New warnings",
}


class News(NamedTuple):
    """A row of the table `news`. The message is a whole sentence, which names what the other fields hold."""

    kind: str
    message: str
    source: str | None = None
    terminal_id: str | None = None
    line_id: str | None = None
    day_type: str | None = None

    @classmethod
    def of_warning(cls, kind: str, note: Note) -> "News":
        return cls(kind, str(note), note.source, note.terminal_id)
