"""A problem written as JSON: one object with the fields of `Problem`."""

import difflib
import json
from dataclasses import fields
from typing import Any

from sop_core.solver.problem import Problem


def parse_instance(text: str | bytes) -> Problem:
    """Raises ValueError, naming the line or the field at fault."""
    try:
        values = json.loads(text, object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON ({error})") from None
    if not isinstance(values, dict):
        raise ValueError('it must hold one object, such as {"demand": [30, 0, 10], "departure_cost": 15}')
    known = [field.name for field in fields(Problem)]
    faults = [_unknown_field(name, known) for name in values if name not in known]
    if values.get("demand") is None:
        faults.append("demand is missing: give the passengers per slot")
    if faults:
        raise ValueError("; ".join(faults))
    return Problem(**{name: value for name, value in values.items() if value is not None})


def _unknown_field(name: str, known: list[str]) -> str:
    nearest = difflib.get_close_matches(name, known, n=1)
    hint = f'did you mean "{nearest[0]}"?' if nearest else f"the fields are {', '.join(known)}"
    return f'"{name}" is not a field ({hint})'


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in pairs:
        if name in values:
            raise ValueError(f'"{name}" is given twice: keep one')
        values[name] = value
    return values
