"""The problem's definition, enumerated. It reads plain fields and shares no code with the solver."""

import itertools
import math
import random


def by_slot(value, slots):
    return list(value) if isinstance(value, list) else [value] * slots


def days_of(fields):
    demand = fields["demand"]
    return demand if isinstance(demand[0], list) else [demand]


def keeps_rules(fields, counts):
    slots = len(counts)

    def runs(length):
        return [sum(counts[first : first + length]) for first in range(slots - length + 1)]

    def within(window):
        count = sum(counts[window["first"] : window["last"] + 1])
        return window.get("min", 0) <= count <= window.get("max", math.inf)

    return (
        max(counts) <= fields.get("per_slot", 1)
        and sum(counts) == fields.get("departures", sum(counts))
        and all(counts[slot] for slot in fields.get("required", []))
        and not any(counts[slot] for slot in fields.get("forbidden", []))
        and all(within(window) for window in fields.get("windows", []))
        and ("fleet" not in fields or max(runs(min(fields["round_trip"], slots))) <= fields["fleet"])
        and ("min_headway" not in fields or max(runs(min(fields["min_headway"], slots))) <= 1)
        and ("max_headway" not in fields or all(runs(fields["max_headway"])))
        and all(
            counts[slot] == counts[slot + repeat["every"]]
            for repeat in fields.get("repeats", [])
            for slot in range(repeat["first"], repeat["last"] - repeat["every"] + 1)
        )
    )


def wait_cost(fields, arrival, leaves, slots):
    if "wait_matrix" in fields:
        return fields["wait_matrix"][arrival][leaves]
    if "wait_curve" in fields:
        return fields["wait_curve"][leaves - arrival]
    return sum(by_slot(fields.get("wait_cost", 1), slots)[arrival:leaves])


def cheapest_boarding(fields, demand, counts):
    """A minimum-cost flow by successive shortest paths, so nothing is assumed about the order of boarding."""
    slots = len(counts)
    capacity, patience = by_slot(fields.get("capacity"), slots), by_slot(fields.get("max_wait", slots), slots)
    seats = {j: math.inf if capacity[j] is None else counts[j] * capacity[j] for j in range(slots) if counts[j]}
    seats["stay"] = math.inf
    prices = {}
    for i in (i for i in range(slots) if demand[i]):
        for j in range(i, min(i + patience[i] + 1, slots)):
            if counts[j]:
                prices[i, j] = wait_cost(fields, i, j, slots)
        if "unserved_cost" in fields and i + patience[i] >= slots:
            prices[i, "stay"] = wait_cost(fields, i, slots - 1, slots) + fields["unserved_cost"]

    flow = dict.fromkeys(prices, 0)
    for source, waiting in enumerate(demand):
        while waiting > 0:
            to_arrival, to_exit = {source: (0, [])}, {}
            changed = True
            while changed:
                changed = False
                for (i, j), price in prices.items():
                    if i in to_arrival and to_arrival[i][0] + price < to_exit.get(j, [math.inf])[0]:
                        to_exit[j], changed = (to_arrival[i][0] + price, [*to_arrival[i][1], (i, j)]), True
                    if flow[i, j] and j in to_exit and to_exit[j][0] - price < to_arrival.get(i, [math.inf])[0]:
                        to_arrival[i], changed = (to_exit[j][0] - price, [*to_exit[j][1], (i, j)]), True
            exits = [j for j in to_exit if seats[j] > 0]
            if not exits:
                return math.inf
            end = min(exits, key=lambda j: to_exit[j][0])
            path = to_exit[end][1]
            amount = min(waiting, seats[end], *(flow[arc] for arc in path[1::2]))
            for index, arc in enumerate(path):
                flow[arc] += -amount if index % 2 else amount
            waiting -= amount
            seats[end] -= amount
    return sum(flow[arc] * price for arc, price in prices.items())


def cost_of_counts(fields, counts):
    if not keeps_rules(fields, counts):
        return math.inf
    days, prices = days_of(fields), by_slot(fields.get("departure_cost", 0), len(counts))
    operating = sum(count * price for count, price in zip(counts, prices, strict=True))
    return operating + sum(cheapest_boarding(fields, day, counts) for day in days) / len(days)


def cost_of(fields, departures):
    return cost_of_counts(fields, [list(departures).count(slot) for slot in range(len(days_of(fields)[0]))])


def best_by_count(fields):
    """The least cost for each feasible number of departures."""
    best = {}
    for counts in itertools.product(range(fields.get("per_slot", 1) + 1), repeat=len(days_of(fields)[0])):
        cost = cost_of_counts(fields, counts)
        if cost < best.get(sum(counts), math.inf):
            best[sum(counts)] = cost
    return best


def optimum(fields):
    return min(best_by_count(fields).values(), default=math.inf)


def random_fields(seed, most_slots=8):
    """A small problem with a random mix of rules. Its numbers are multiples of a quarter, so sums are exact."""
    rng = random.Random(seed)
    per_slot = rng.choice([1, 1, 1, 1, 2, 3])
    slots = rng.randint(1, {1: most_slots, 2: 5, 3: 4}[per_slot]) if rng.random() < 0.4 or per_slot > 1 else most_slots

    def amounts(most):
        return [rng.randint(0, 4 * most) / 4 for _ in range(slots)]

    def span():
        first, last = sorted((rng.randrange(slots), rng.randrange(slots)))
        return {"first": first, "last": last}

    def window():
        fewest = rng.randint(0, 2)
        most = fewest + rng.randint(0, 2)
        return span() | rng.choice([{"min": fewest}, {"max": most}, {"min": fewest, "max": most}])

    days = [[amount * (rng.random() < 0.7) for amount in amounts(9)] for _ in range(rng.choice([1, 1, 2, 3]))]
    fields = {
        "demand": days if len(days) > 1 else days[0],
        "capacity": rng.choice([None, rng.randint(4, 20), rng.randint(8, 14), [3 + seats for seats in amounts(14)]]),
        "departure_cost": rng.choice([rng.randint(0, 25), amounts(25)]),
        "per_slot": per_slot,
    }
    convex = list(itertools.accumulate(sorted(amounts(3))))
    rising_rows = [list(itertools.accumulate(amounts(3))) for _ in range(slots)]
    squares = [[max(j - i, 0) ** 2 + i for j in range(slots)] for i in range(slots)]
    fields |= rng.choice(
        [{}] * 4
        + [{"wait_cost": amounts(3)}] * 3
        + [{"wait_curve": curve} for curve in (convex, convex, sorted(amounts(9)), amounts(9))]
        + [{"wait_matrix": matrix} for matrix in (squares, rising_rows, [amounts(9) for _ in range(slots)])]
    )
    options = [
        (0.55, {"unserved_cost": rng.choice([0, 2.5, 10, 30_000])}),
        (0.25, {"max_wait": rng.choice([rng.randint(0, 4), [rng.randint(0, 5) for _ in range(slots)]])}),
        (0.25, {"departures": rng.randint(0, slots // 2 + 2)}),
        (0.25, {"windows": [window() for _ in range(rng.randint(1, 3))]}),
        (0.25, {"fleet": rng.choice([0, 1, 1, 2, 2, 2, 3, 3]), "round_trip": rng.randint(1, slots + 1)}),
        (0.2, {"min_headway": rng.randint(1, 3)}),
        (0.2, {"max_headway": rng.randint(1, slots + 1)}),
        (0.2, {"required": rng.sample(range(slots), min(slots, rng.randint(1, 2)))}),
        (0.2, {"forbidden": rng.sample(range(slots), min(slots, rng.randint(1, 2)))}),
        (0.3, {"repeats": [span() | {"every": rng.randint(1, 3)} for _ in range(rng.randint(1, 2))]}),
    ]
    for chance, option in options:
        if rng.random() < chance:
            fields |= option
    return fields
