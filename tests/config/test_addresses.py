import copy
import pickle
from urllib.parse import unquote

import pytest

from sop_core.config import load_config
from sop_core.config.addresses import Address, Secret
from sop_core.errors import UsageError
from tests.small_region import CONFIG, write_config


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("postgresql://ann:hunter2@db:5432/counts", "postgresql://ann:***@db:5432/counts"),
        ("postgresql://ann:hun@ter/2?#x @db/counts", "postgresql://ann:***@db/counts"),
        ("postgresql://ann@corp:hunter2@db/counts", "postgresql://ann@corp:***@db/counts"),
        ("postgresql://ann:${PASSWORD}@db/counts", "postgresql://ann:${PASSWORD}@db/counts"),
        ("postgresql://db/counts?user=ann&password=hunter2", "postgresql://db/counts?user=***&password=***"),
        ("postgresql://ann:hunter2@db/counts?x=a@b", "postgresql://ann:***@db/counts?x=***"),
        ("postgresql://db:5432/counts?user=ann@corp", "postgresql://db:5432/counts?user=***"),
        ("host=db password=hunter2 user=ann", "host=db password=*** user=ann"),
        ("https://ann:hunter2@host.org/a@b.zip", "https://ann:***@host.org/a@b.zip"),
        ("https://hunter2@host/gtfs.zip", "https://***@host/gtfs.zip"),
        ("https://host:8080/gtfs.zip?mail=a@b&key=hunter2", "https://host:8080/gtfs.zip?mail=***&key=***"),
        ("https://host/gtfs.zip?hunter2", "https://host/gtfs.zip?***"),
        ("https://host/gtfs.zip?key=${KEY}", "https://host/gtfs.zip?key=${KEY}"),
        ("https://host/hunter2hunter2hunter2/gtfs.zip", "https://host/***/gtfs.zip"),
        ("${PORTAL}/gtfs.zip?key=hunter2", "${PORTAL}/gtfs.zip?key=***"),
        ("s3://KEY:hun/ter2@bucket/taps/day-??.csv", "s3://KEY:***@bucket/taps/day-??.csv"),
        ("sqlite:///C:/data/counts.db", "sqlite:///C:/data/counts.db"),
        ("exports/a@b/day-?.csv", "exports/a@b/day-?.csv"),
    ],
)
def test_an_address_is_shown_without_its_secrets(written, shown):
    address = Address(written)
    assert (address, repr(address), f"{address}") == (shown, repr(shown), shown)
    assert b"hunter2" not in pickle.dumps(address)
    assert "hunter2" not in address.scrub(f"cannot open {written}")
    if "$" not in written:
        assert unquote(copy.deepcopy(address).reveal()) == written


def test_a_secret_shows_only_its_scheme_and_variables():
    assert [Secret(each) for each in ("slack://a/b/c", "Bearer ${TOKEN}", "${HOOK}")] == [
        "slack://***",
        "***${TOKEN}",
        "${HOOK}",
    ]
    assert Secret("slack://T0001/B0002").scrub("bad token B0002") == "bad token ***"


def test_a_variable_may_hold_any_character_or_a_whole_address(monkeypatch):
    monkeypatch.setenv("WORD", "p@ss/w&rd")
    monkeypatch.setenv("WHOLE", "postgresql://ann:hunter2@db/counts")
    assert Address("postgresql://ann:${WORD}@db/x").reveal() == "postgresql://ann:p%40ss%2Fw%26rd@db/x"
    assert Address("https://host/x?a=1&key=${WORD}").reveal() == "https://host/x?a=1&key=p%40ss%2Fw%26rd"
    assert Address("https://host/x?key=${WORD}").scrub("no p%40ss%2Fw%26rd, no p@ss/w&rd") == "no ***, no ***"
    assert Address("postgresql://ann:p@ss/w%26rd@db/x").reveal() == "postgresql://ann:p%40ss%2Fw%26rd@db/x"
    assert Address("${WHOLE}").reveal() == "postgresql://ann:hunter2@db/counts"
    assert Address("${WHOLE}").scrub('"hunter2" is wrong') == '"***" is wrong'


def test_a_variable_that_is_not_set_is_named(monkeypatch):
    monkeypatch.delenv("WORD", raising=False)
    with pytest.raises(UsageError, match="needs the environment variable WORD"):
        Address("postgresql://ann:${WORD}@db/x").reveal()


@pytest.mark.parametrize(
    "value",
    [
        '"https://ann:hunter2@host/x.csv"',
        "'https://ann:hunter2 \"@host/x.csv'",
        '"""\nhttps://host/x.csv?key=\\u0061hunter2"""',
        '"x.csv"  # was "slack://a b/hunter2", and postgresql://ann:hunter2@db',
    ],
)
def test_the_text_of_a_config_has_no_secret(value, tmp_path):
    project = load_config(write_config(tmp_path, CONFIG.replace('"arrivals/*.csv"', value)))
    assert "hunter2" not in f"{project} {project.config.model_dump_json()}"
    assert project.text.endswith(CONFIG.partition('"arrivals/*.csv"')[2])


@pytest.mark.parametrize("line", ['path = ["https://ann:hunter2@host"]', 'path = "x"\nrole = "slack://hunter2"'])
def test_a_fault_of_the_config_quotes_no_secret(line, tmp_path):
    with pytest.raises(UsageError, match=r"://\*\*\*") as fault:
        load_config(write_config(tmp_path, CONFIG.replace('path = "arrivals/*.csv"', line)))
    assert "hunter2" not in str(fault.value)
