"""A config that is given as a dictionary, as the text of a file. From there on, the two are read and stored alike."""

import json
import os
from collections.abc import Mapping
from datetime import date, time
from numbers import Integral, Real

from sop_core.errors import UsageError


def as_toml(config: Mapping[str, object]) -> str:
    """A key whose value is None is left out."""
    try:
        return "".join(f"{pair}\n" for pair in _pairs(config, ""))
    except RecursionError:
        raise UsageError("The config holds itself, or is nested far too deep. Give plain keys and values.") from None


def _pairs(table: Mapping[str, object], place: str) -> list[str]:
    given = ((str(key), value) for key, value in table.items() if value is not None)
    return [f"{_value(key, place)} = {_value(value, f'{place}.{key}')}" for key, value in given]


def _value(value: object, place: str) -> str:
    match value:
        case bool():
            return str(value).lower()
        case Integral():
            return str(int(value))
        case Real():
            return repr(float(value))
        case str() | os.PathLike():
            return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", r"\u007f")
        case date() | time():
            return value.isoformat()
        case Mapping():
            return f"{{ {', '.join(_pairs(value, place))} }}"
        case list() | tuple() | range():
            return f"[{', '.join(_value(each, place) for each in value)}]"
    if getattr(value, "ndim", 1) < 2 and (to_list := getattr(value, "to_list", getattr(value, "tolist", None))):
        return _value(to_list(), place)  # a column or a value of NumPy, pandas or Polars
    raise UsageError(
        f"{place.removeprefix('.')}: a config cannot hold a {type(value).__name__}. Give text, a number, a date, a "
        'list or a dictionary. Rows go beside the config, as in frames={"counts": frame}.'
    )
