"""Makes a run's report and workbook from those of the run before, where the results and the notes are the same."""

import re
import zipfile
from pathlib import Path

from sop_core.report.page import REPORT_FILE, stamps
from sop_core.report.workbook import WORKBOOK_FILE
from sop_core.warehouse.database import Connection

# See `templates/stamps.html`. No text of a user's can look like this, since its < is always escaped.
_STAMP = re.compile(r"<!--stamp (\w+)-->.*?<!--/stamp-->", re.DOTALL)
_WORKBOOK_TEXTS = "xl/sharedStrings.xml"


def restamp(connection: Connection, earlier_folder: Path, folder: Path) -> None:
    """The connection's default database holds the new run's tables."""
    by_name, page = stamps(connection), (earlier_folder / REPORT_FILE).read_text(encoding="utf-8")
    page = page.replace("<ins>", "").replace("</ins>", "")  # the departures that were new last time
    (folder / REPORT_FILE).write_text(_STAMP.sub(lambda found: by_name[found[1]], page), encoding="utf-8")

    run_ids = connection.execute("select previous_run_id, run_id from publication").fetchall()[0]
    old_id, new_id = (f"<t>{each}</t>".encode() for each in run_ids)
    with zipfile.ZipFile(earlier_folder / WORKBOOK_FILE) as old, zipfile.ZipFile(folder / WORKBOOK_FILE, "w") as new:
        for member in old.infolist():
            content = old.read(member)
            new.writestr(member, content.replace(old_id, new_id) if member.filename == _WORKBOOK_TEXTS else content)
