"""Tables with a column per period, and workbooks."""

from datetime import date, datetime, time, timedelta

import pytest

from sop_core.errors import MappingMismatch, UnreadableFile
from tests.ingest.reading import COLUMNS, read, write_workbook

WIDE = {"stop": "stop", "date": "date"}


def periods(result):
    return [
        (s / 3600, length / 60, n) for s, length, n in result.records["service_s", "interval_s", "passengers"].rows()
    ]


@pytest.mark.parametrize(
    "names",
    [
        "11;12;13;14",
        "H11;H12;H13;H14",
        "11:00 12:00;12:00 13:00;13:00 14:00;14:00 15:00",
        "11:00;12:00;13:00;14:00",
        "11 AM;12 PM;1 PM;2 PM",
        "1100-1200;1200-1300;1300-1400;1400-1500",
        "11:00 - 11:59;12:00 - 12:59;13:00 - 13:59;14:00 - 14:59",
        "11-12 pm;12-1 pm;1-2 pm;2-3 pm",
    ],
)
def test_spellings_of_hour_columns(file, names):
    result = read(file, f"stop;date;{names};Total\nA;2025-03-04;1;2;;4;7\n", columns=WIDE)
    assert periods(result) == [(11, 60, 1), (12, 60, 2), (14, 60, 4)]


def test_subtotals_are_left_out_and_the_day_runs_past_midnight(file):
    text = "stop,date,Late,2330-0030,2330-2345,2345-0000,0000-0015,0015-0030\nA,2025-03-04,10,10,1,2,3,4\n"
    assert periods(read(file, text, columns=WIDE)) == [(23.5, 15, 1), (23.75, 15, 2), (24, 15, 3), (24.25, 15, 4)]


def test_periods_that_miss_the_total_get_a_warning(file):
    text = "stop,date,Earlier,06:00,07:00,Total\nA,2025-03-04,50,1,2,53\n"
    assert 'add up to 3, but the total column says "53"' in read(file, text, columns=WIDE).notes


def test_entries_and_exits_side_by_side_are_chosen_by_pattern(file):
    text = "stop,date,in 06:00,out 06:00,in 07:00,out 07:00\nA,2025-03-04,1,20,3,40\n"
    assert periods(read(file, text, columns=WIDE, period_columns="in *")) == [(6, 60, 1), (7, 60, 3)]
    with pytest.raises(MappingMismatch, match="both count 06:00"):
        read(file, columns=WIDE, period_columns=["in *", "out *"])


def test_hours_from_1_to_24_need_a_key(file):
    text = f"stop,date,{','.join(map(str, range(1, 25)))}\nA,2025-03-04{',1' * 24}\n"
    with pytest.raises(MappingMismatch, match="time_marks"):
        read(file, text, columns=WIDE)
    assert periods(read(file, columns=WIDE, time_marks="end")) == [(hour, 60, 1) for hour in range(24)]


def test_a_twelve_hour_clock_without_am_and_pm_is_refused(file):
    with pytest.raises(MappingMismatch, match=r'"1:00" follows 12'):
        read(file, "stop,date,11:00,12:00,1:00,2:00\nA,2025-03-04,1,2,3,4\n", columns=WIDE)


def test_days_of_the_month_are_not_hours(file):
    with pytest.raises(UnreadableFile, match="no time of day"):
        read(file, f"stop,date,{','.join(map(str, range(1, 32)))}\nA,2025-03-01{',1' * 31}\n", columns=WIDE)


def test_a_bad_cell_rejects_its_whole_row(file):
    result = read(file, "stop,date,06:00,07:00\nA,2025-03-04,1,x\nA,2025-03-05,3,4\n", columns=WIDE)
    assert result.counts == [3, 4]
    assert "column 07:00" in result.rejected[2]


def test_typical_days_get_their_stand_in_dates(file):
    text = "stop,date,06:00,07:00\nA,Weekday,1,2\nA,Holiday,3,4\n"
    result = read(file, text, columns=WIDE, typical_days={"Weekday": "2025-03-04"})
    assert result.times == [datetime(2025, 3, 4, 6), datetime(2025, 3, 4, 7)]
    assert '"Holiday"' in result.notes


def test_a_sheet_with_titles_and_times_as_headers(tmp_path):
    rows = [
        [],
        [None, "Gate counts"],
        [],
        [None, "Stop", "Date", time(6), time(6, 30)],
        [None, 7, date(2025, 3, 4), 1.234, 2],
        [],
        [None, 7, "soon", 1, 1],
    ]
    result = read(write_workbook(tmp_path / "a.xlsx", notes=[["About"], ["Counts"]], counts=rows), columns=WIDE)
    assert result.rows == [("7", datetime(2025, 3, 4, 6), 1.234), ("7", datetime(2025, 3, 4, 6, 30), 2)]
    assert list(result.rejected) == [7]


def test_a_sheet_with_times_past_midnight(tmp_path):
    rows = [["stop", "date", "time", "n"], *(["A", date(2025, 3, 4), timedelta(hours=h), 1] for h in (0, 8, 25.5))]
    result = read(write_workbook(tmp_path / "a.xlsx", counts=rows), columns=COLUMNS | WIDE)
    assert result.records["service_s"].to_list() == [0, 28_800, 91_800]


def test_two_sheets_that_fit_are_not_chosen_between(tmp_path):
    sheets = {name: [["stop", "time", "n"], ["A", "2025-03-04 08:00", n]] for name, n in (("Entry", 1), ("Exit", 2))}
    path = write_workbook(tmp_path / "a.xlsx", **sheets)
    with pytest.raises(MappingMismatch, match='"Entry", "Exit" all fit'):
        read(path)
    assert (read(path, sheet="exit").counts, read(path, sheet="*").counts) == ([2], [1, 2])
