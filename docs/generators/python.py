"""The Python reference, from the docstrings of the public names.

A docstring may end with the sections Args, Attributes, Returns and Raises. Each item of one is `name: text`.
"""

import inspect
import re
from collections.abc import Iterator
from enum import Enum

import sop_core
from docs.generators.markdown import table

_INTRODUCTION = """\
# Python reference

These are the names that `import sop_core` offers. They keep working in later releases. Other names are internal.
[Models](../methods/models.md), [regional models](../methods/regional-models.md) and [queries](queries.md)
have examples.

This page is generated from the docstrings. After a change to one of them, run `make docs`.
"""
_SECTIONS = {"Args": "argument", "Attributes": "attribute", "Returns": "returns", "Raises": "raises"}
_LINE_LENGTH = 100


def reference_page() -> str:
    """The whole page, with the functions first and then the classes."""
    names = sorted(sop_core.__all__, key=lambda name: (name[0].isupper(), name))
    rows = [(f"[`{name}`](#{name.lower()})", _summary(getattr(sop_core, name))) for name in names]
    parts = [_INTRODUCTION.strip(), table(("name", "what it is"), rows)]
    for name in names:
        parts += _entry(name, getattr(sop_core, name))
    return "\n\n".join(parts) + "\n"


def _entry(name: str, public: object) -> Iterator[str]:
    yield f"## {name}"
    if inspect.isfunction(public) or "\nArgs:\n" in _docstring(public):
        yield f"```text\n{_signature(name, public)}\n```"
    text, *sections = re.split(rf"\n+({'|'.join(_SECTIONS)}):\n", _docstring(public))
    yield text
    if inspect.isclass(public) and issubclass(public, Exception):
        yield f"It is a kind of `{public.__base__.__name__}`."
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        items = [" ".join(item.split()).partition(": ") for item in re.split(r"\n(?= {4}\S)", body)]
        heading = (_SECTIONS[title], "when" if title == "Raises" else "meaning")
        yield table(heading, [(f"`{key}`", meaning) for key, _, meaning in items])
    if members := list(_members(public)):
        yield table(("property or method", "meaning"), members)


def _members(public: object) -> Iterator[tuple[str, str]]:
    """A class's own properties, and `as_dict`. Its other methods serve the package itself."""
    if inspect.isclass(public) and not issubclass(public, Enum):
        for name, member in inspect.getmembers(public):
            if isinstance(member, property) and not name.startswith("_"):
                yield f"`{name}`", _summary(member)
            elif name == "as_dict":
                yield f"`{name}()`", _summary(member)


def _signature(name: str, public: object) -> str:
    """The call without its annotations, whose text differs between versions of Python and NumPy."""
    bare = [each.replace(annotation=each.empty) for each in inspect.signature(public).parameters.values()]
    call = name + str(inspect.Signature(bare)).replace("<factory>", "{}")
    if len(call) <= _LINE_LENGTH:
        return call
    return f"{name}(\n" + "".join(f"    {each},\n" for each in call[len(name) + 1 : -1].split(", ")) + ")"


def _docstring(public: object) -> str:
    return inspect.cleandoc(public.__doc__ or "")


def _summary(public: object) -> str:
    return " ".join(_docstring(public).split("\n\n")[0].split())
