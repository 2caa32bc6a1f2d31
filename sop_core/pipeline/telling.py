"""Sends the digest of a run, published or failed, to the addresses of `[notify]`. No fault here fails a run."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

from sop_core.config import Project, load_config
from sop_core.config.addresses import addresses_in, without_addresses
from sop_core.config.outputs import Notifying
from sop_core.errors import SopError
from sop_core.news.digest import Digest, failure_digest, region_of, run_digest, run_title
from sop_core.news.items import LATE_DATA, WARNING
from sop_core.news.outbox import Outbox
from sop_core.news.sending import Letter
from sop_core.news.tables import RunRows
from sop_core.pipeline.lock import workspace_lock
from sop_core.pipeline.ownership import refuse_foreign_workspace
from sop_core.publish.reading import table_reader
from sop_core.publish.run_store import RunStore

ConfigInput = Path | str | Mapping[str, Any]  # as `run` was given it


def collect_news(project: Project) -> Outbox:
    """The outbox, with the published run's digest put in unless that has been done.

    A run also calls this before it starts, for a run before it that was killed between publishing and sending.
    """
    if not project.config.notify.urls:
        return Outbox(None)
    outbox, runs = Outbox(project.workspace), RunStore(project.workspace)
    run_id = runs.published_run_id() or ""
    if outbox.last_run_id is None:  # what was published before anyone was to be told is no news
        outbox.put(None, run_id)
    elif run_id > outbox.last_run_id:
        with table_reader(runs.published) as read:
            if (run := RunRows(read)).run_id:
                outbox.put(_letter(run_digest(project, run), runs.published / "report.html"), run_id)
    return outbox


def tell_news(project: Project, outbox: Outbox, digest: Digest) -> list[str]:
    """Sends a published run's digest, and any that are waiting. Returns a warning for each address that failed."""
    if not (urls := project.config.notify.urls):
        return []
    outbox.put(_letter(digest, RunStore(project.workspace).published / "report.html"), digest.run_id)
    return outbox.send_all(urls)


@contextmanager
def telling_of_failure(config: ConfigInput) -> Iterator[None]:
    """Goes round a whole run, with its retries. An address that cannot be told becomes a note on the error."""
    try:
        yield
    except Exception as error:
        for warning in _tell_failure(config, error):
            error.add_note(warning)
        raise


def digest_of_failure(config: ConfigInput, error: Exception) -> Digest:
    """It can be made even if the fault is in the config."""
    reason = str(error)
    if not isinstance(error, SopError):  # our own messages hold no secret, and nothing is known about this one
        reason, project = without_addresses(f"This is a fault of the planner: {error!r}"), _usable(config)
        for address in addresses_in(project and project.config):
            reason = address.scrub(reason)
    return failure_digest(title_of_run(config), reason)


def title_of_run(config: ConfigInput) -> str:
    """The region and today's date, as far as the config can be read."""
    if project := _usable(config):
        return run_title(project)
    return f"{region_of(Path('sop' if isinstance(config, Mapping) else config))}, {date.today()}"


def _tell_failure(config: ConfigInput, error: Exception) -> list[str]:
    project, outbox = _usable(config), Outbox(None)
    if not (urls := (project.config.notify if project else _notify_table(config)).urls):
        return []
    with ExitStack() as held:
        if project:
            with suppress(SopError):  # the workspace is in use, cannot be written, or is another config's
                held.enter_context(workspace_lock(project.workspace))
                refuse_foreign_workspace(project)
                outbox = collect_news(project)
        digest = digest_of_failure(config, error)
        outbox.put(Letter(title=digest.title, body=digest.as_text(), level="failure"))
        return outbox.send_all(urls)


def _letter(digest: Digest, report: Path) -> Letter | None:
    if digest.is_quiet:
        return None
    warns = any(each.kind in (LATE_DATA, WARNING) for each in digest.news)
    body = f"{digest.as_text()}\n\nThe report is {report}"
    return Letter(title=digest.title, body=body, level="warning" if warns else "info")


def _usable(config: ConfigInput) -> Project | None:
    with suppress(SopError):
        return load_config(config)
    return None


def _notify_table(config: ConfigInput) -> Notifying:
    """That table alone, from a config with a fault elsewhere."""
    with suppress(OSError, ValueError, RecursionError):
        keys = config if isinstance(config, Mapping) else tomllib.loads(Path(config).read_text(encoding="utf-8-sig"))
        return Notifying.model_validate(keys.get("notify", {}))
    return Notifying()
