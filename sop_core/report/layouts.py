"""What the report, the workbook and the summary show of each job."""

from typing import NamedTuple


class JobLayout(NamedTuple):
    """A job's title, and the parts that it has."""

    title: str
    has_costs: bool = False  # and with them days of riders, and a page for each line
    has_timetables: bool = True
    has_shifts: bool = False


LAYOUTS = {
    "rebuild": JobLayout("Proposed timetables", has_costs=True),
    "retime": JobLayout("Retimed trips", has_shifts=True),
    "connections": JobLayout("Today's connections", has_timetables=False),
}
