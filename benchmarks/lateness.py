"""Real trains at five stations: does the proposal wait less than the best simple rule, on days that it never saw?

A split is a whole run on the days up to some date, with the settings of data/darwin-norwich.toml.
"""

import argparse
from contextlib import closing
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import sop_core
from sop_core.config import load_config
from sop_core.warehouse.database import open_warehouse
from sop_core.warehouse.loading import load_sources

STATIONS = ("DISS", "STWMRKT", "IPSWICH", "MANNGTR", "CLCHSTR")
# The model's constants were chosen on the weekdays up to the end of September.
SPLITS = [date(2017, month, day) for month in range(7, 12) for day in (15, 30)][1:]
HEAD = """
timezone = "Europe/London"
slot_minutes = 1
run = {{ workers = 1 }}
planning = {{ history_days = {history_days}, scored_share = {scored_share} }}
calendar = {{ last_date = {last_date}, day_types = {{ weekday = ["mon", "tue", "wed", "thu", "fri"] }} }}
defaults = {{ capacity = 60, departure_cost = 30, wait_cost_per_hour = 12, window = ["05:30", "24:00"]{prices} }}

[[sources]]
name = "trains"
path = '{folder}/*.csv*'
columns = {{ stop = "tpl", date = "rid", time = "arr_at", scheduled_time = "pta" }}
clock_restarts = true
riders_per_trip = 20
"""
USUAL_TRAINS = """select stop, mode(trains) from (
    select stop, count(*) as trains from active_records where isodow(service_date) <= 5 group by stop, service_date
) group by stop"""
RESULTS = """
select
    terminal_id as station, tested_method as method, lateness_half_life_days as half_life_days, own.departures,
    own.mean_wait_min as wait_min, rule.mean_wait_min as rule_wait_min, own.unserved, rule.unserved as rule_unserved,
    last_trip_wait_min
from (from backtest where timetable = 'proposed') as own
join (
    from backtest where timetable in ('even_headway', 'even_load', 'meet_feeders')
    qualify row_number() over (partition by terminal_id order by mean_wait_min) = 1
) as rule using (terminal_id)
join proposals using (terminal_id)
order by all
"""


def backtest(
    folder: Path,
    scored_share: float = 0.3,
    *,
    last_date: date = SPLITS[-1],
    history_days: int = 40,
    one_for_each_train: bool = False,
    unserved_cost: float | None = None,
    stations: tuple[str, ...] = STATIONS,
) -> pl.DataFrame:
    """Each station's tested timetable, beside the simple rule that waited least on the scored days."""
    prices = "" if unserved_cost is None else f", unserved_cost = {unserved_cost}"
    head = HEAD.format(
        prices=prices,
        folder=folder.resolve(),
        scored_share=scored_share,
        history_days=history_days,
        last_date=last_date,
    )
    terminals = {stop: f'[[terminals]]\nid = "{stop}"\nstops = ["{stop}"]\n' for stop in stations}
    with TemporaryDirectory() as scratch:
        config = Path(scratch) / "sop.toml"
        config.write_text(head + "".join(terminals.values()))
        if one_for_each_train:
            with closing(open_warehouse(Path(scratch) / "trains.duckdb")) as connection:
                load_sources(connection, load_config(config))
                trains = dict(connection.execute(USUAL_TRAINS).fetchall())
            config.write_text(head + "".join(f"{text}departures = {trains[id]}\n" for id, text in terminals.items()))
        sop_core.run(config)
        return sop_core.query(RESULTS, config=config).with_columns(last_date=last_date)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of Darwin's monthly files")
    parser.add_argument(
        "--last-dates", type=date.fromisoformat, nargs="+", default=SPLITS, help="where each split ends"
    )
    parser.add_argument("--history-days", type=int, default=40, help="the days that a split uses")
    parser.add_argument("--scored-share", type=float, default=0.3, help="the later part of them, which is scored")
    parser.add_argument("--one-for-each-train", action="store_true", help="fix the number of departures")
    parser.add_argument("--unserved-cost", type=float, help="the price of a stranded rider")
    options = vars(parser.parse_args())
    last_dates = options.pop("last_dates")
    rows = pl.concat(backtest(**options, last_date=last_date) for last_date in last_dates)
    ratio = pl.col("wait_min") / pl.col("rule_wait_min")
    summary = [
        pl.col("wait_min", "rule_wait_min", "unserved", "rule_unserved", "last_trip_wait_min").mean(),
        (ratio <= 1.01).sum().alias("within_1_pct"),
        ratio.max().alias("worst_ratio"),
    ]
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=180, float_precision=2):
        print(rows, rows.group_by("last_date").agg(summary).sort("last_date"), rows.select(summary))


if __name__ == "__main__":
    main()
