"""The digest: a run's news as a short page, for `digest.md`, for Prefect and for a message."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from sop_core.config import Project
from sop_core.news.items import HEADINGS, News
from sop_core.news.tables import RunRows
from sop_core.printable import as_markdown_text, on_one_line

DIGEST_FILE = "digest.md"
_ITEMS_SHOWN = 20  # under each heading: about a screen


@dataclass(frozen=True)
class Digest:
    """What one run has to say. A run that failed has no id."""

    title: str
    opening: Sequence[str]
    run_id: str | None = None
    news: Sequence[News] = ()
    warnings: Sequence[str] = ()  # all of them, new or not
    is_quiet: bool = False  # then nobody is told

    @property
    def standing_warnings(self) -> list[str]:
        new = {each.message for each in self.news}
        return [warning for warning in self.warnings if warning not in new]

    def as_markdown(self) -> str:
        title = f"# {as_markdown_text(self.title)}"
        return "\n\n".join([title, *self._paragraphs(as_markdown_text, "## {}\n")]) + "\n"

    def as_text(self) -> str:
        """Without its title."""
        return "\n\n".join(self._paragraphs(on_one_line, "{}:"))

    def _paragraphs(self, escape: Callable[[str], str], heading_pattern: str) -> Iterator[str]:
        yield from map(escape, self.opening)
        sections = [
            (heading, [each.message for each in self.news if each.kind == kind], "news")
            for kind, heading in HEADINGS.items()
        ]
        for heading, items, table in (*sections, ("Warnings that stood before", self.standing_warnings, "notes")):
            lines = [f"- {escape(item)}" for item in items[:_ITEMS_SHOWN]]
            if len(items) > _ITEMS_SHOWN:
                lines.append(f"- {len(items) - _ITEMS_SHOWN:,} more are in the table {table}.")
            if lines:
                yield "\n".join([heading_pattern.format(heading), *lines])


def run_digest(project: Project, run: RunRows) -> Digest:
    """The digest of a run whose table `news` is filled."""
    (publication,) = run.rows("publication")
    run_id, previous_id = publication["run_id"], publication["previous_run_id"]
    news = [News(**row) for row in run.rows("news")]
    headings = dict.fromkeys(HEADINGS.get(each.kind, each.kind).lower() for each in news)
    gist = (", ".join(headings) or "nothing new") if previous_id else "first results"
    opening = f"Run {run_id} is published."
    if previous_id:
        opening += f" It is compared with run {previous_id}." if news else f" Nothing is new since run {previous_id}."
    verdicts = Counter(row["verdict"] for row in run.line_verdicts().values() or run.rows("region_verdicts"))
    if verdicts:
        opening += f" Its verdicts: {', '.join(f'{name} ({count:,})' for name, count in verdicts.most_common())}."
    title = f"{run_title(project, datetime.fromisoformat(run_id))}: {gist}"
    warnings = [str(note) for note in run.warnings()]
    return Digest(title, [opening], run_id, news, warnings, is_quiet=bool(previous_id and not news))


def failure_digest(title: str, reason: str) -> Digest:
    opening = ["The run failed, so any earlier results stay as they were.", *filter(str.strip, reason.splitlines())]
    return Digest(f"{title}: the run failed", opening)


def run_title(project: Project, started_at: datetime | None = None) -> str:
    """The region's name and the run's local date."""
    started_at = (started_at or datetime.now(UTC)).astimezone(ZoneInfo(project.config.timezone))
    return f"{on_one_line(project.config.title or region_of(project.path))}, {started_at:%Y-%m-%d}"


def region_of(config_path: Path) -> str:
    """A name for a config without a title: that of its file, or of its folder if the file has the usual name."""
    has_own_name = config_path.suffix and config_path.stem != "sop"
    return config_path.stem if has_own_name else config_path.absolute().parent.resolve().name or "sop"
