"""Finds the day on which a daily pattern changed for good, as when a feeder is retimed."""

import numpy as np

from sop_core.transit.clock import DAY_S
from sop_core.transit.days import Floats

# Judgements. The worlds with a retimed feeder in benchmarks/verdicts.py measure them together.
PROFILE_STEP_S = 120  # short enough to show a feeder that has moved by a few minutes
_BLUR_KERNEL = np.array([1.0, 2.0, 3.0, 2.0, 1.0])  # so that a feeder that is a minute late is still the same feeder
_LEAST_DAYS = 2  # on each side. One odd day is no new pattern
_LEAST_Z_SCORE = 7.0  # high, since every split is tried, and real days are less alike than chance would make them
_LEAST_CHANGE_SHARE = 0.12  # squared distance between the two mean patterns, as a share of a pattern's squared size


def profile_of(times_s: Floats, people: Floats | None = None) -> Floats:
    """A day's events by step, over the longest service day."""
    steps = (times_s.clip(0, 2 * DAY_S) // PROFILE_STEP_S).astype(int)
    return np.bincount(steps, people, 2 * DAY_S // PROFILE_STEP_S + 1).astype(float)


def gram_matrix(profiles: Floats) -> Floats:
    """The inner product of each two days' blurred profiles, as [day, day]. It is large where their shapes are alike."""
    shapes = profiles / np.maximum(profiles.sum(axis=1, keepdims=True), 1e-12)
    padded = np.pad(shapes, [(0, 0), (len(_BLUR_KERNEL) // 2,) * 2])
    blurred = np.lib.stride_tricks.sliding_window_view(padded, len(_BLUR_KERNEL), axis=1) @ _BLUR_KERNEL
    gram: Floats = blurred @ blurred.T
    return gram


def latest_change(profiles: Floats) -> int | None:
    """The index of the first day of the latest pattern, or None if all days share one.

    `profiles` is [day, step], oldest first. Only shapes are compared, so a busier or quieter day is no change.
    """
    if len(profiles) <= 2 * _LEAST_DAYS:
        return None
    gram = gram_matrix(profiles)
    start = 0
    while (split := _best_split(gram[start:, start:])) is not None:
        start += split
    return start or None


def _best_split(gram: Floats) -> int | None:
    """The split into earlier and later days that differ most, if they differ by much and by more than chance."""
    count = len(gram)
    if count <= 2 * _LEAST_DAYS:
        return None
    # Leaving out each day's product with itself takes the days' noise out of the distance.
    sums = np.pad((gram - np.diag(np.diag(gram))).cumsum(axis=0).cumsum(axis=1), [(1, 0), (1, 0)])
    before = np.arange(_LEAST_DAYS, count - _LEAST_DAYS + 1)
    after = count - before
    across = sums[before, count] - sums[before, before]
    earlier = sums[before, before] / (before * (before - 1))
    later = (sums[count, count] - sums[before, before] - 2 * across) / (after * (after - 1))
    distance = earlier + later - 2 * across / (before * after)
    best = int(np.argmax(distance * before * after))
    split, rest = int(before[best]), int(after[best])
    if distance[best] <= _LEAST_CHANGE_SHARE * (earlier[best] + later[best]) / 2:
        return None
    spread = np.sqrt(2 * (1 / (split * (split - 1)) + 1 / (rest * (rest - 1)) + 2 / (split * rest)))
    return split if distance[best] > _LEAST_Z_SCORE * spread * _noise(gram, split) else None


def _noise(gram: Floats, split: int) -> float:
    """How much two days' inner product varies by chance, once each side's mean pattern is taken out."""
    count = len(gram)
    centring = np.eye(count)
    for side in (slice(split), slice(split, count)):
        centring[side, side] -= 1 / len(centring[side])
    residual = centring @ gram @ centring
    # What chance alone leaves: the centring ties each day to the others of its side.
    residual -= centring * np.trace(residual) / (count - 2)
    return float(np.sqrt((residual**2).sum() / ((count - 2) * (count - 1) - 2)))
