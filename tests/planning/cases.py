"""One run over many small cases, each on terminals of its own, whose answers can be worked out by hand."""

from datetime import datetime, timedelta

from sop_core import run
from tests.small_region import MONDAY, published, write_arrivals, write_config

WEEKDAYS = [MONDAY + timedelta(offset) for offset in range(12) if offset % 7 < 5]  # seven to fit, three to score
# A minute's wait costs 0.2.
HEAD = """
timezone = "UTC"

[defaults]
departure_cost = 120
wait_cost_per_hour = 12

[[sources]]
name = "arrivals"
path = "arrivals/*.csv"
columns = { stop = "stop", time = "time", passengers = "count", route = "route", destination = "to" }
silent_after_days = 36500
"""
AS_RUN = """
[[sources]]
name = "as run"
role = "departures"
path = "departures.csv"
columns = { stop = "stop", time = "time", route = "route" }
silent_after_days = 36500
"""


def times(minutes):
    """A TOML list of clock times."""
    return str([f"{minute // 60:02}:{minute % 60:02}" for minute in minutes])


def stamp(day, minute):
    return datetime(day.year, day.month, day.day) + timedelta(minutes=minute)


def daily(stop, minutes, count, route="", to="", days=WEEKDAYS):
    return [(stop, stamp(day, minute), count, route, to) for day in days for minute in minutes]


class Results:
    def __init__(self, folder, config, arrivals, departures=()):
        self._folder = folder
        write_arrivals(folder, "all.csv", arrivals, "stop,time,count,route,to")
        rows = "".join(f"{stop},{time},{route}\n" for stop, time, _, route, _ in departures)
        (folder / "departures.csv").write_text(f"stop,time,route\n{rows}")
        run(write_config(folder, HEAD + (AS_RUN if departures else "") + config))

    def rows(self, sql):
        return published(self._folder, sql)

    def of(self, terminal, columns, table):
        return self.rows(f"select {columns} from (from {table}) where terminal_id = '{terminal}' order by all")

    def minutes(self, terminal):
        return [minute for (minute,) in self.of(terminal, "departure_s // 60", "timetables")]

    def warnings(self, terminal):
        return " ".join(message for (message,) in self.of(terminal, "message", "notes where level = 'warning'"))
