"""Checks of a problem's fields. Each returns the value in its stored form, or raises a ValueError naming the field."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from sop_core.solver.compiling import Floats

MAX_SLOTS = 100_000
MAX_DAY_SLOTS = 5_000_000
MAX_MATRIX_SLOTS = 3_000
MAX_PER_SLOT = 100
MAX_NUMBER = 1e12


class Window(NamedTuple):
    """Slots first..last, ends included, hold between `min` and `max` departures (eq. 15, 16)."""

    first: int
    last: int
    min: int | None = None
    max: int | None = None


class Repeat(NamedTuple):
    """Within slots first..last, slot j has as many departures as slot j + every."""

    first: int
    last: int
    every: int


def number(name: str, value: Any) -> float:
    if type(value) not in (int, float) and (isinstance(value, bool) or not isinstance(value, Real)):
        raise ValueError(f"{name} must be a number, not {value!r:.40}")
    if not 0 <= value <= MAX_NUMBER:
        raise ValueError(f"{name} must be a finite number from 0 to {MAX_NUMBER:g}, not {value}")
    return float(value)


def whole(name: str, value: Any, least: int = 0) -> int:
    amount = number(name, value)
    if amount != int(amount) or amount < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value}")
    return int(amount)


def numbers(name: str, value: Any) -> Floats:
    """A read-only copy, so that later changes to the caller's array cannot reach the problem."""
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has lists of different lengths") from None
    if given.dtype.kind not in "fiu":
        raise ValueError(f"{name} must hold only numbers")
    values = given.astype(np.float64, order="C")
    # Read as unsigned integers, negative numbers and NaN lie above every allowed number: one pass finds them all.
    if values.size and values.view(np.uint64).max() > _MAX_BITS:
        faults = np.argwhere(~((values >= 0) & (values <= MAX_NUMBER)))
        if len(faults):
            place = "".join(f"[{index}]" for index in faults[0])
            number(name + place, float(values[tuple(faults[0])]))
    values.setflags(write=False)
    return values


_MAX_BITS = np.float64(MAX_NUMBER).view(np.uint64)


def demand(value: Any) -> Floats:
    if _is_list(value) and len(value):
        days, slots = (len(value), len(value[0])) if _is_list(value[0]) else (1, len(value))
        if slots > MAX_SLOTS or days * slots > MAX_DAY_SLOTS:
            raise ValueError(
                f"demand is too large: {days:,} x {slots:,} slots, and the limits are {MAX_SLOTS:,} slots and "
                f"{MAX_DAY_SLOTS:,} days x slots. Use longer slots or fewer days."
            )
    values = numbers("demand", value)
    if values.ndim not in (1, 2) or not values.size:
        raise ValueError("demand must be a list of passengers per slot, or a list of such days, and not empty")
    return values


def per_slot_list(name: str, value: Any, slots: int) -> Floats:
    values = numbers(name, value)
    if values.shape != (slots,):
        found = f"{len(values)}" if values.ndim == 1 else f"the shape {values.shape}"
        raise ValueError(f"{name} must have one value for each of the {slots} slots, but has {found}")
    return values


def number_or_list(name: str, value: Any, slots: int) -> float | Floats:
    return per_slot_list(name, value, slots) if _is_list(value) else number(name, value)


def max_wait(value: Any, slots: int) -> int | Floats:
    if not _is_list(value):
        return whole("max_wait", value)
    values = per_slot_list("max_wait", value, slots)
    if (values != np.floor(values)).any():
        raise ValueError("max_wait must hold whole numbers of slots")
    return values


def wait_matrix(value: Any, slots: int) -> Floats:
    if slots > MAX_MATRIX_SLOTS:
        raise ValueError(f"wait_matrix is too large: the limit is {MAX_MATRIX_SLOTS:,} slots. Use wait_curve.")
    values = numbers("wait_matrix", value)
    if values.shape != (slots, slots):
        raise ValueError(f"wait_matrix must have {slots} rows of {slots} values, but has the shape {values.shape}")
    return values


def slot(name: str, value: Any, slots: int) -> int:
    index = whole(name, value)
    if index >= slots:
        raise ValueError(f"{name} is slot {index}, but the slots run from 0 to {slots - 1}")
    return index


def slot_list(name: str, value: Any, slots: int) -> list[int]:
    return [slot(f"{name}[{index}]", item, slots) for index, item in enumerate(_items(name, value))]


def windows(value: Any, slots: int) -> tuple[Window, ...]:
    checked = []
    for index, item in enumerate(_items("windows", value)):
        name = f"windows[{index}]"
        keys = _record(name, item, Window._fields)
        limits = [None if keys.get(key) is None else whole(f"{name}.{key}", keys[key]) for key in ("min", "max")]
        checked.append(Window(*_span(name, keys, slots), *limits))
    return tuple(checked)


def repeats(value: Any, slots: int) -> tuple[Repeat, ...]:
    checked = []
    for index, item in enumerate(_items("repeats", value)):
        name = f"repeats[{index}]"
        keys = _record(name, item, Repeat._fields)
        checked.append(Repeat(*_span(name, keys, slots), whole(f"{name}.every", keys.get("every"), 1)))
    return tuple(checked)


def time_limit(value: Any) -> float:
    if value is None:
        return math.inf
    if isinstance(value, bool) or not isinstance(value, int | float | Real) or not float(value) >= 0:
        raise ValueError(f"time_limit must be a number of seconds, 0 or more, not {value!r}")
    return float(value)


def _is_list(value: Any) -> bool:
    return value.ndim > 0 if isinstance(value, np.ndarray) else hasattr(value, "__getitem__") and _is_sized(value)


def _is_sized(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping)


def _items(name: str, value: Any) -> list[Any]:
    if value is None:
        return []
    if not _is_sized(value):
        raise ValueError(f"{name} must be a list, not {value!r:.40}")
    return list(value)


def _record(name: str, item: Any, allowed: tuple[str, ...]) -> Mapping[str, Any]:
    keys = item._asdict() if isinstance(item, Window | Repeat) else item
    if not isinstance(keys, Mapping):
        raise ValueError(f"{name} must be a mapping with the keys {', '.join(allowed)}")
    for key in keys:
        if key not in allowed:
            raise ValueError(f"{name} has the unknown key {key!r}; its keys are {', '.join(allowed)}")
    return keys


def _span(name: str, keys: Mapping[str, Any], slots: int) -> tuple[int, int]:
    first, last = (slot(f"{name}.{key}", keys.get(key), slots) for key in ("first", "last"))
    if first > last:
        raise ValueError(f"{name} starts at slot {first}, after its last slot {last}")
    return first, last
