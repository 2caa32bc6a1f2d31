"""The compiled templates that are kept between runs can only save time."""

import duckdb
import pytest

from sop_core.report import page, write_report


@pytest.mark.slow
def test_the_report_is_the_same_whether_they_are_missing_sound_damaged_or_not_to_be_written(
    region, tmp_path, monkeypatch
):
    def report_with(folder):
        page._environment.cache_clear()
        monkeypatch.setattr(page._environment().bytecode_cache, "directory", str(folder))
        with duckdb.connect(region / "out/published/sop.duckdb", read_only=True) as connection:
            write_report(connection, tmp_path)
        return (tmp_path / "report.html").read_bytes()

    (kept := tmp_path / "kept").mkdir()
    expected = (region / "out/published/report.html").read_bytes()
    assert report_with(kept) == report_with(kept) == expected
    assert any(kept.iterdir())
    for file in kept.iterdir():
        file.write_bytes(file.read_bytes()[:-200])
    assert report_with(kept) == report_with(tmp_path / "no such folder") == expected
    page._environment.cache_clear()
