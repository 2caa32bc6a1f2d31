"""A fault of the installation or the machine does not stay with the file that met it."""

from pathlib import Path

import pytest

from sop_core import fingerprints
from sop_core.errors import SopError, UsageError
from sop_core.tabular.members import Member
from sop_core.warehouse.database import open_warehouse
from tests.warehouse.loaded import load, source

TAPS = source("taps", "taps.csv", keys='columns = { stop = "stop", time = "time" }')


@pytest.mark.parametrize(
    ("fault", "raised", "words"),
    [
        (ImportError, UsageError, "Install the planner again"),
        (MemoryError, SopError, "not enough memory"),
        (AttributeError, SopError, "AttributeError"),
    ],
)
def test_the_file_is_read_once_the_fault_is_gone(tmp_path, monkeypatch, fault, raised, words):
    (tmp_path / "taps.csv").write_text("stop,time\nHUB,2025-03-03 08:00\n")
    connection = open_warehouse(Path(":memory:"))

    def fail(*_):
        raise fault

    with monkeypatch.context() as patch:
        patch.setattr(Member, "open", fail)
        if fault is AttributeError:  # as from an old library
            patch.setattr(fingerprints, "version", lambda _: "0.1")
            patch.setattr("sop_core.warehouse.loading.readers_digest", fingerprints.readers_digest.__wrapped__)
        with pytest.raises(raised, match=words):
            load(tmp_path, TAPS, connection=connection)
    assert load(tmp_path, TAPS, connection=connection).rows("select status, rows_kept from ingest_log") == [
        ("loaded", 1)
    ]
