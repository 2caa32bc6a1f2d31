import pytest

from sop_core.fetching.remote import server
from tests.fetching.agency import DuckDBAgency, PostgresAgency, SQLiteAgency


@pytest.fixture(autouse=True)
def _retries_at_once(monkeypatch):
    monkeypatch.setattr(server, "RETRY_DELAYS_S", (0, 0))


@pytest.fixture(params=["sqlite", "duckdb", pytest.param("postgres", marks=pytest.mark.slow)])
def agency(request, tmp_path):
    """An agency's database of each kind."""
    if request.param == "postgres":
        return PostgresAgency(request.getfixturevalue("postgres"))
    return {"sqlite": SQLiteAgency, "duckdb": DuckDBAgency}[request.param](tmp_path)


@pytest.fixture
def sqlite(tmp_path):
    return SQLiteAgency(tmp_path)
