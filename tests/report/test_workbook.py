from datetime import timedelta

import duckdb
import pytest
from openpyxl import load_workbook

from sop_core.report import write_workbook
from tests.published_rows import publish_rows
from tests.report.awkward_region import FORMULA, RICH_TEXT, SCRIPT
from tests.small_region import published

pytestmark = pytest.mark.slow


def workbook(folder):
    return load_workbook(folder / "out/published/timetables.xlsx")


def test_each_terminal_has_a_sheet_of_its_departures_and_vehicles(demo):
    book, shown = workbook(demo), []
    assert book.sheetnames[3:] == [
        "Frequencies",
        "Best changes",
        "Scenarios",
        "Scenarios by line",
        "Scenarios by period",
        "Margin",
        "About",
        "Rail Station",
        "Campus Gate",
        "Harbour",
        "Market Square",
    ]
    for sheet in book.worksheets[-4:]:
        columns = list(sheet.iter_cols(min_row=3, values_only=True))
        for (line, day_type, _, _, *times), vehicles in zip(columns[::2], columns[1::2], strict=True):
            pairs = zip(times, vehicles[4:], strict=True)
            shown += [(line, day_type, time.total_seconds(), vehicle) for time, vehicle in pairs if time is not None]
    sql = "select 'Line ' || line_id, day_type, departure_s, vehicle from timetables order by all"
    assert sorted(shown) == published(demo, sql)


@pytest.mark.parametrize("table", ["verdicts", "backtest"])
def test_the_kpis_equal_the_tables(demo, table):
    headings, *rows = workbook(demo)[table.title()].values
    assert rows == [pytest.approx(row) for row in published(demo, f"select {', '.join(headings)} from {table}")]
    assert len(rows) >= 15


def test_users_text_stays_text_and_makes_lawful_sheet_names(awkward):
    book = workbook(awkward)
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert [cell for cell in cells if cell.data_type == "f" or cell.hyperlink] == []
    assert {FORMULA, SCRIPT, RICH_TEXT} <= {cell.value for cell in cells}
    assert book.sheetnames[-4:] == ["<_script><script>alert(1)<_scri", "History (2)", "verdicts (2)", "unused"]


def test_a_stale_timetable_says_so(awkward):
    sheet = workbook(awkward)["History (2)"]
    assert sheet["A2"].value.startswith("Set aside in this run")
    assert sheet["A5"].value == "Stale timetable"


def test_a_time_past_midnight_stays_on_its_service_day(tmp_path):
    publish_rows(
        tmp_path,
        """insert into publication (run_id, job) values ('r', 'rebuild');
           insert into terminals (terminal_id, name, status) values ('a', 'A', 'stale');
           insert into lines (terminal_id, line_id) values ('a', '1');
           insert into timetables values ('a', '1', 'weekday', 90630, '25:10:30', null, true)""",
    )
    with duckdb.connect(tmp_path / "out/published/sop.duckdb", read_only=True) as connection:
        write_workbook(connection, tmp_path)
    cell = load_workbook(tmp_path / "timetables.xlsx")["A"]["A7"]
    assert (cell.value, cell.number_format) == (timedelta(hours=25, minutes=10, seconds=30), "[hh]:mm:ss")
