"""Keeps the adopted retimings. One that is taken back stays in the table, and no longer counts."""

from datetime import date

from sop_core.transit.adopted_retimings import AdoptedRetiming, AdoptedTrip, Promise
from sop_core.warehouse.database import Connection, utc_now

_COLUMNS = ", ".join(AdoptedRetiming._fields)


def read_retimings(connection: Connection) -> list[AdoptedRetiming]:
    """The adopted retimings that count, earliest first."""
    sql = f"select {_COLUMNS} from adopted_retimings where taken_back_at is null order by adopted_on"
    return [
        AdoptedRetiming(day, run_id, until, [Promise(**row) for row in promises], [AdoptedTrip(**row) for row in trips])
        for day, run_id, until, promises, trips in connection.execute(sql).fetchall()
    ]


def add_retiming(connection: Connection, adoption: AdoptedRetiming) -> None:
    lists = ([each._asdict() for each in rows] for rows in (adoption.promises, adoption.trips))
    sql = f"insert into adopted_retimings ({_COLUMNS}, recorded_at) values (?, ?, ?, ?, ?, ?)"
    connection.execute(sql, [adoption.adopted_on, adoption.run_id, adoption.fitted_until, *lists, utc_now()])


def take_back_retiming(connection: Connection, adopted_on: date) -> None:
    sql = "update adopted_retimings set taken_back_at = ? where adopted_on = ? and taken_back_at is null"
    connection.execute(sql, [utc_now(), adopted_on])
