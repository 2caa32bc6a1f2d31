"""Reads a config, from a file or a dictionary, and reports all of its faults at once."""

import codecs
import copy
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sop_core.config.addresses import without_addresses, without_secrets
from sop_core.config.consistency import find_faults
from sop_core.config.dictionaries import as_toml
from sop_core.config.fields import EVERY_DAY_TYPE, nearest
from sop_core.config.guesses import Guesses, find_guesses
from sop_core.config.inheritance import inherit
from sop_core.config.schema import Config
from sop_core.errors import UsageError, listing

_DICTIONARY = "the dictionary"  # stands for a file's name
Location = tuple[int | str, ...]
_DEEPEST = 30
_LONG_DOTTED_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){100}""")
_EXAMPLES = {
    "timezone": 'timezone = "Europe/Rome"',
    "sources": "a [[sources]] table with a name, a path and columns",
    "window": 'window = ["06:00", "21:00"]',
    "demand_growth": "demand_growth = 0.2 for a fifth more",
    "url": 'url = "https://example.org"',
}
_MEANT_INSTEAD = {
    "vehicles": 'Did you mean "fleet"?',
    "budget": "It belongs in [region].",
    "database": 'It belongs in the address, as in url = "postgresql://planner@host/database".',
    "password": 'It belongs in the address, as a variable: "postgresql://planner:${PASSWORD}@host/database".',
}


@dataclass(frozen=True)
class Project:
    """A checked config, with every terminal and line spelled out, and where it came from."""

    config: Config
    path: Path  # for a dictionary, a name in the working folder that no file has
    text: str  # without secrets
    guessed: Guesses = field(default_factory=Guesses)
    frames: Mapping[str, object] = field(default_factory=dict, repr=False, compare=False)  # by the source's name

    @property
    def folder(self) -> Path:
        return self.path.parent

    @property
    def workspace(self) -> Path:
        return self.folder / Path(self.config.workspace).expanduser()


def load_config(given: Path | str | Mapping[str, Any], frames: Mapping[str, object] | None = None) -> Project:
    """Raises `UsageError` with every fault, each with its key and a way out."""
    if isinstance(given, Mapping):
        path, text = Path.cwd() / _DICTIONARY, as_toml(given)
    else:
        path = Path(given).absolute()
        text = _read_text(path)
    config, faults = _validate(_parse(text, path.name))
    if config is None or faults:
        raise UsageError(listing(f"{path.name} cannot be used", list(dict.fromkeys(faults))))
    guessed = find_guesses(text, config.terminals)
    return Project(config, path, without_secrets(text, config), guessed, _checked_frames(frames, config))


def _checked_frames(frames: object, config: Config) -> dict[str, object]:
    names = [source.name for source in config.sources]
    if frames is not None and not isinstance(frames, Mapping):
        raise UsageError(f'frames must be a dictionary by the source\'s name, as in frames={{"{names[0]}": frame}}.')
    for name in frames or {}:
        if name not in names:
            raise UsageError(f'frames: "{name}" is no source of the config. {nearest(str(name), names)}')
    return dict(frames or {})


def _parse(text: str, name: str) -> dict[str, Any]:
    too_deep = UsageError(
        f"{name} has keys or lists nested over {_DEEPEST} deep. No setting lies so deep: remove them."
    )
    if _LONG_DOTTED_KEY.search(text):  # which takes the parser time and memory by the square of its length
        raise too_deep
    try:
        raw = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        hint = "Put text and times in quotes, write 0.4 and not 0,4, and write paths with / and not with a backslash."
        raise UsageError(f"{name} is not valid TOML: {error}. {hint}") from None
    level: list[object] = [raw]
    for _ in range(_DEEPEST + 1):
        holders = (each.values() if isinstance(each, dict) else each for each in level if isinstance(each, dict | list))
        level = [value for holder in holders for value in holder]
    if level:
        raise too_deep
    return raw


def _read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        way_out = "Name a config file, write one with `sop init FILE`, or try `sop demo`."
        raise UsageError(f"Cannot read the config {path}: {error.strerror}. {way_out}") from None
    except UnicodeDecodeError:
        raise UsageError(f"{path.name} is not UTF-8 text. Save it as UTF-8.") from None


def _validate(raw: dict[str, Any]) -> tuple[Config | None, list[str]]:
    faults: list[str] = []
    spoiled_keys: set[str] = set()
    try:
        config: Config | None = Config.model_validate(raw)
    except ValidationError as invalid:
        errors = [error for error in invalid.errors() if error["type"] != "too_short" or not error["input"]]
        faults = [f"{_place(raw, error['loc'])}: {_explain(error)}" for error in errors]
        for error in errors:
            key = _last_key(error["loc"])
            spoiled_keys |= {key, *get_close_matches(key, _known_keys(error["loc"][:-1]), n=1)}
        stand_ins: dict[str, Any] = {"timezone": "UTC"}
        if any(error["loc"][:1] == ("sources",) for error in errors):
            stand_ins["sources"] = [{"name": "any", "path": "any"}]
            spoiled_keys.add("source")
        if "retime" in spoiled_keys:  # or else all that a rebuild needs would be missed
            stand_ins["retime"] = {}
        if any(error["loc"][:1] == ("terminals",) for error in errors) or "objective" in spoiled_keys:
            spoiled_keys.add("[[terminals]]")
        config = _without_faulty_keys(raw | stand_ins)
    if config is None:
        return None, faults
    config = inherit(_with_objective(config))
    # A key that was dropped above would only be reported a second time, as missing.
    faults += [
        f"{place}: {message}"
        for place, message in find_faults(config)
        if place.rpartition(".")[2] not in spoiled_keys and not any(key in message for key in spoiled_keys)
    ]
    return config, faults


def _with_objective(config: Config) -> Config:
    """Where all our trips are the feeders too, they can only be retimed against each other."""
    if config.retime is None or "objective" in config.retime.model_fields_set or not config.mirror_sources:
        return config
    return config.model_copy(update={"retime": config.retime.model_copy(update={"objective": "journeys"})})


def _without_faulty_keys(raw: dict[str, Any]) -> Config | None:
    """What is left of a faulty config, so that the checks between keys can report in the same go."""
    remaining = copy.deepcopy(raw)
    for _ in range(3):
        try:
            return Config.model_validate(remaining)
        except ValidationError as invalid:
            for error in invalid.errors():
                if error["type"] != "too_short":
                    _drop(remaining, error["loc"])
    return None


def _drop(raw: dict[str, Any], location: Location) -> None:
    holder: Any = raw
    innermost = None
    for step in location:
        try:
            inner = holder[step]
        except (KeyError, IndexError, TypeError):
            break
        innermost = (holder, step) if isinstance(holder, dict) else innermost
        holder = inner
    if innermost:
        del innermost[0][innermost[1]]


def _last_key(location: Location) -> str:
    return next((step for step in reversed(location) if isinstance(step, str) and step != EVERY_DAY_TYPE), "config")


def _place(raw: Any, location: Location) -> str:
    place = ""
    for step in location:
        try:
            raw = raw[step]
        except (KeyError, IndexError, TypeError):
            raw = None
        if isinstance(step, int):
            name = raw.get("id", raw.get("name")) if isinstance(raw, dict) else None
            place += f'["{name}"]' if name else f"[{step + 1}]"
        elif step != EVERY_DAY_TYPE:
            place += f".{step}"
    return place.removeprefix(".")


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _known_keys(location: Location) -> list[str]:
    section: type[BaseModel] = Config
    for step in location:
        if isinstance(step, str) and step in section.model_fields:
            section = _section_in(section.model_fields[step].annotation) or section
    return list(section.model_fields)


def _explain(error: ErrorDetails) -> str:
    key = _last_key(error["loc"])
    example = f" For example: {_EXAMPLES[key]}." if key in _EXAMPLES else ""
    given = without_addresses(repr(error["input"]))
    match error["type"]:
        case "extra_forbidden":
            return f"unknown key. {_MEANT_INSTEAD.get(key) or nearest(key, _known_keys(error['loc'][:-1]))}"
        case "missing" | "too_short":
            return f"it is missing or incomplete. Add it.{example}"
        case "value_error":
            return error["msg"].removeprefix("Value error, ").rstrip(".") + "."
        case "tuple_type" if isinstance(error["input"], dict):
            return "it should be a list of tables. Head each with double brackets, as in [[terminals.lines]]."
        case "tuple_type":
            return f"it should be a list in [brackets], not {given}.{example}"
        case "model_type" | "dict_type":
            return f"it should be a table of keys, not {given}.{example}"
    return f"{error['msg'].replace('Input should', 'it should')}, not {given}.{example}"
