"""The planner's SQL: migrations, transformations, data checks and analytics queries."""

from functools import cache
from importlib.resources import files


@cache
def read(name: str) -> str:
    """The text of one file, named as `folder/stem`."""
    return files(__name__).joinpath(f"{name}.sql").read_text(encoding="utf-8")


def names(folder: str) -> list[str]:
    """The stems of the files in a folder, sorted."""
    entries = files(__name__).joinpath(folder).iterdir()
    return sorted(entry.name.removesuffix(".sql") for entry in entries if entry.name.endswith(".sql"))
