"""The rules that concern only the timetable, checked apart from any solver."""

import numpy as np

from sop_core.solver.compiling import Ints
from sop_core.solver.problem import Problem


def broken_rule(problem: Problem, departures: Ints) -> str | None:
    """The first rule that these sorted departures break, in words."""
    counts = np.bincount(departures, minlength=problem.slots)
    if problem.departures is not None and len(departures) != problem.departures:
        return f"the timetable has {len(departures)} departures, but departures is {problem.departures}"
    if counts.max() > problem.per_slot:
        return f"slot {counts.argmax()} has {counts.max()} departures, but per_slot is {problem.per_slot}"
    for slot in problem.required:
        if not counts[slot]:
            return f"slot {slot} is required but has no departure"
    for slot in problem.forbidden:
        if counts[slot]:
            return f"slot {slot} is forbidden but has a departure"
    for first, last, fewest, most in problem.windows:
        count = counts[first : last + 1].sum()
        if count < (fewest or 0) or (most is not None and count > most):
            limit = f"at least {fewest}" if count < (fewest or 0) else f"at most {most}"
            return f"slots {first} to {last} have {count} departures, but windows asks for {limit}"
    for first, last, every in problem.repeats:
        span = counts[first : last + 1]
        for slot in (first + np.flatnonzero(span[every:] != span[:-every])).tolist():
            return f"slots {slot} and {slot + every} differ, but repeats ties them"
    return _broken_spacing(problem, departures)


def crowded_run(departures: Ints, most: int, run: int) -> int | None:
    """The first slot from which `run` consecutive slots hold more than `most` of these sorted departures."""
    if len(departures) <= most:
        return None
    crowded = departures[most:] - departures[: len(departures) - most] < run
    return int(departures[crowded.argmax()]) if crowded.any() else None


def _broken_spacing(problem: Problem, departures: Ints) -> str | None:
    if problem.fleet is not None and problem.round_trip is not None:
        slot = crowded_run(departures, problem.fleet, problem.round_trip)
        if slot is not None:
            return f"the round_trip from slot {slot} holds more departures than the fleet of {problem.fleet}"
    if problem.min_headway is not None:
        slot = crowded_run(departures, 1, problem.min_headway)
        if slot is not None:
            return f"the departure after slot {slot} follows sooner than min_headway {problem.min_headway}"
    if problem.max_headway is not None:
        edges = np.concatenate(([-1], departures, [problem.slots]))
        for index in np.flatnonzero(np.diff(edges) > problem.max_headway):
            first, last = edges[index] + 1, edges[index + 1] - 1
            return f"slots {first} to {last} have no departure, but max_headway is {problem.max_headway}"
    return None
