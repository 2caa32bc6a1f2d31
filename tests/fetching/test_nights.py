"""Many nights on one database, with what agencies and networks do between them."""

import random
from datetime import datetime, time, timedelta

import pytest

from sop_core.errors import TransientError, UsageError
from sop_core.fetching.databases import day_copy
from tests.fetching.agency import Nights, PostgresAgency, day, visits
from tests.servers.programs import free_port
from tests.servers.relay import relay_to


@pytest.mark.parametrize(("seed", "kept_days"), [(1, 12), (3, 4)])
def test_nights_with_inserts_corrections_purges_and_outages_lose_and_double_nothing(
    postgres, tmp_path, monkeypatch, seed, kept_days
):
    """The truth is a dictionary beside the database, which a purge leaves alone. With 4 kept days, purges reach the
    days that are read again. Every purge cuts through a day."""
    monkeypatch.setattr(day_copy, "PART_ROWS", 60)
    chance, agency, truth, outages = random.Random(seed), PostgresAgency(postgres), {}, 0
    agency.create([], 'stop text, "at" timestamp, offs integer')

    def insert(offset, minutes):
        rows = [("N", datetime.combine(day(offset), time()) + timedelta(minutes=each), 5) for each in minutes]
        rows = [row for row in rows if row[1] not in truth]
        agency.insert(rows)
        truth.update({at: offs for _, at, offs in rows})

    with relay_to(postgres.port) as relay:
        nights, last_read = Nights(tmp_path, url=postgres.url(port=relay.port), table="visits", reload_days=5), 0
        for today in range(20):
            insert(today, [*range(360, 1400, 100), 1470])  # the last is past midnight
            recent = [at for at in truth if at >= datetime.combine(day(max(today - 2, 0)), time(5))]
            corrected, deleted = chance.sample(recent, 2)
            truth[corrected] = chance.randint(6, 40)
            agency.execute('update visits set offs = %s where "at" = %s', [truth[corrected], corrected])
            del truth[deleted]
            agency.execute('delete from visits where "at" = %s', [deleted])
            insert(max(today - chance.randrange(3), 0), [chance.randrange(400, 1400)])
            if today and today - last_read < 2 and chance.random() < 0.35:
                before, relay.fault, relay.after_bytes = nights.records(), "drop", chance.randrange(1500)
                with pytest.raises(TransientError):
                    nights.load()
                assert nights.records() == before
                outages += 1
                continue
            relay.fault, last_read = None, today
            nights.load()
            assert nights.records() == [("N", str(at), offs) for at, offs in sorted(truth.items())], today
            agency.execute('delete from visits where "at" < %s', [datetime.combine(day(today - kept_days), time(12))])
    assert outages
    assert agency.execute("select count(*) from visits")[0][0] < 0.75 * len(truth)


@pytest.fixture
def many_visits(postgres):
    postgres.execute(
        """create table visits as select 'N' as stop, timestamp '2025-03-03 06:00' + day * interval '1 day'
           + step * interval '1 min' as "at", 1 as offs from generate_series(0, 99) day, generate_series(1, 500) step"""
    )
    return postgres


def test_a_further_night_transfers_only_its_own_days(many_visits, tmp_path):
    with relay_to(many_visits.port) as relay:
        nights = Nights(tmp_path, url=many_visits.url(port=relay.port), table="visits")
        nights.load()
        first, relay.bytes_from_server = relay.bytes_from_server, 0
        PostgresAgency(many_visits).insert(visits(100))
        nights.load()
    assert sum(nights.riders().values()) == 50_020
    assert 0.07 * first < relay.bytes_from_server < 0.1 * first


@pytest.mark.parametrize("scheme", ["postgresql", "postgresql+psycopg"])
def test_a_server_that_refuses_hangs_or_drops_leaves_all_as_it_was(many_visits, tmp_path, scheme):
    def url(**keys):
        return many_visits.url(**keys).replace("postgresql", scheme)

    def state():
        return nights.riders(), {path: path.read_bytes() for path in (tmp_path / "out").rglob("*.*")}

    with relay_to(many_visits.port) as relay:
        nights = Nights(tmp_path, url=url(port=relay.port), table="visits")
        nights.load()
        many_visits.execute("update visits set offs = 2")
        before = state()
        with pytest.raises(TransientError, match=r"planner:\*\*\*@127.0.0.1:\d+/\w+ cannot be reached"):
            nights.load(url=url(port=free_port()))
        with pytest.raises((UsageError, TransientError), match="password authentication failed"):
            nights.load(url=url(password="wrong"))
        for relay.after_bytes in (0, 60_000):
            relay.fault = "hang"
            with pytest.raises(TransientError, match=r"did not answer for 0\.4 seconds"):
                nights.load(timeout_seconds=0.4)
            relay.fault = "drop"
            with pytest.raises(TransientError, match="broke off"):
                nights.load()
        assert state() == before
        relay.fault = None
        nights.load()
    assert nights.riders()[99] == 1000
