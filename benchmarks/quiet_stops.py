"""The gain over even headways at quiet San Francisco stops, on a day that the fit did not see.

The rule: every stop where 50 to 130 buses a day set someone down from 06:00 to 21:00, on average over Monday 1 to
Thursday 4 October 2012. Those days are fitted and Friday is scored, with 30 and with 60 departures.
"""

import argparse
import json
import tempfile
import zipfile
from pathlib import Path

import polars as pl

import sop_core

BASELINES = {"current": "over the whole window", "even_headway": "over the time from first to last passenger"}
CONFIG = """timezone = "America/Los_Angeles"
slot_minutes = 1
calendar = {{ day_types = {{ weekday = ["mon", "tue", "wed", "thu", "fri"] }}, last_date = 2012-10-05 }}
planning = {{ scored_share = 0.2 }}

[defaults]
window = ["06:00", "21:00"]
departure_cost = 40
wait_cost_per_hour = 12
departures = {departures}
current = {even}

[[sources]]
name = "counters"
path = {path}
columns = {{ stop = "stopcode", time = "stoptimereal", passengers = "passengercountstopdown" }}
"""


def quiet_stops(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        rows = pl.read_csv(archive.read("sf_routes.csv"), infer_schema=False)
    time = pl.col("stoptimereal").str.to_datetime()
    feeders = rows.filter(pl.col("passengercountstopdown") != "0", time.dt.day() <= 4, time.dt.hour().is_between(6, 20))
    return sorted(feeders.group_by("stopcode").len().filter((pl.col("len") / 4).is_between(50, 130))["stopcode"])


def scored_waits(path: Path, stops: list[str], departures: int) -> pl.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "sop.toml"
        terminals = "".join(f'[[terminals]]\nid = "{stop}"\n' for stop in stops)
        even = [f"{minute // 60}:{minute % 60:02}" for minute in range(1260, 360, -900 // departures)]
        head = CONFIG.format(departures=departures, even=json.dumps(even), path=json.dumps(str(path)))
        config.write_text(head + terminals)
        backtest = pl.read_parquet(sop_core.run(config).published / "backtest.parquet")
    return backtest.pivot("timetable", index="terminal_id", values="mean_wait_min")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("zip", type=Path, help="sf_routes.zip")
    counters = parser.parse_args().zip.resolve()
    chosen = quiet_stops(counters)
    for count in (30, 60):
        waits = scored_waits(counters, chosen, count)
        print(f"{count} departures at {waits.height} of {len(chosen)} stops: {waits['proposed'].mean():.1f} minutes")
        for name, span in BASELINES.items():
            gains = 100 * (1 - waits["proposed"].to_numpy() / waits[name].to_numpy())
            print(
                f"  even headways {span}: {waits[name].mean():.1f} minutes; mean gain {gains.mean():.1f}% "
                f"({gains.min():.0f}% to {gains.max():.0f}%), better at {(gains > 0).sum()} stops"
            )
