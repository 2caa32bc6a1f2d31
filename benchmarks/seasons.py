"""How often `sop check` suggests a day type by date, on synthetic daily totals with and without such a season."""

import argparse
import math
from datetime import date, timedelta

import numpy as np

from sop_core.planning.demand.seasons import split_in_two

FIRST_DAY = date(2025, 1, 6)
WEEKS = (4, 8, 26, 52)
# Each is the keys of `weekdays` that differ from a steady line.
WITHOUT_A_SEASON = {
    "steady": {},
    "15 riders a day": {"riders": 15},
    "noisy, by 30% a day": {"noise": 0.3},
    "spells of weather, by 15%": {"noise": 0.15, "carried_over": 0.7},
    "spells of weather, by 30%": {"noise": 0.3, "carried_over": 0.7},
    "doubling steadily": {"growth": 2},
    "Fridays at half": {"friday": 0.5},
    "one day in ten broken": {"broken": 0.1},
}
WITH_A_SEASON = {
    "a week at 50%": {"level": 0.5, "weeks_off": 1},
    "two weeks at 70%": {"level": 0.7, "weeks_off": 2},
    "two weeks at 50%, noisy by 15%": {"level": 0.5, "weeks_off": 2, "noise": 0.15},
    "two weeks at 200%": {"level": 2, "weeks_off": 2},
    "two weeks at 50%, one day in ten broken": {"level": 0.5, "weeks_off": 2, "broken": 0.1},
}


def weekdays(
    seed, weeks, riders=1000, noise=0.07, carried_over=0.0, growth=1, friday=1, broken=0.0, level=1, weeks_off=0
):
    """The riders of each weekday, and the dates of the season, which starts in the second week."""
    random, swing, days, season = np.random.default_rng([seed, weeks]), 0.0, {}, set()
    for no in range(5 * weeks):
        day = FIRST_DAY + timedelta(7 * (no // 5) + no % 5)
        swing = carried_over * swing + random.normal(0, noise * math.sqrt(1 - carried_over**2))
        mean = riders * math.exp(swing) * growth ** (no / 5 / weeks) * (friday if no % 5 == 4 else 1)
        if 1 <= no // 5 <= weeks_off:
            mean *= level
            season.add(day)
        days[day] = max(random.poisson(mean * (random.uniform(0.05, 0.6) if random.random() < broken else 1)), 1)
    return days, season


def is_suggested(seed, weeks, world):
    """Where there is a season, the suggestion must have its dates, but for two at most."""
    days, season = weekdays(seed, weeks, **world)
    if not (found := split_in_two("weekday", days)) or not season:
        return bool(found)
    inside = {day for day in days if any(first <= day <= last for first, last in found.spells)}
    return min(len(season ^ inside), len(season ^ (days.keys() - inside))) <= 2


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1000, help="the limits were chosen on the seeds from 0")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print(f"| weekdays | {' | '.join(f'{weeks} weeks' for weeks in WEEKS)} |\n|{' --- |' * (len(WEEKS) + 1)}")
    for name, world in (WITHOUT_A_SEASON | WITH_A_SEASON).items():
        shares = (np.mean([is_suggested(seed, weeks, world) for seed in seeds]) for weeks in WEEKS)
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |")


if __name__ == "__main__":
    main()
