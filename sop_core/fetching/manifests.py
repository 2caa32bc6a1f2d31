"""The list of what a folder of copies holds. Replacing it is the one step that makes new copies count."""

import os
import re
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from sop_core.errors import SopError
from sop_core.fingerprints import text_digest

MANIFEST_FILE = "contents.json"


class Manifest(BaseModel):
    """Its fields are stored, so a later release must still read them. A new one needs a default."""

    @classmethod
    def read(cls, folder: Path) -> Self:
        try:
            return cls.model_validate_json((folder / MANIFEST_FILE).read_bytes())
        except FileNotFoundError:
            return cls()
        except ValidationError:
            raise damaged(folder) from None

    def write(self, folder: Path) -> None:
        unfinished = folder / f"{MANIFEST_FILE}.new"
        unfinished.write_text(self.model_dump_json(), encoding="utf-8")
        put_on_disk(unfinished)
        unfinished.replace(folder / MANIFEST_FILE)


def damaged(folder: Path) -> SopError:
    return SopError(
        f"The copies in {folder} are damaged. Restore that folder from a backup. Or move it away, and the next run "
        "fetches again all that is still at the source."
    )


def put_on_disk(path: Path) -> None:
    """So that a manifest never outlasts, in a power cut, the files that it names."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def folder_name(label: str, identity: str) -> str:
    """A name that a person can recognise, that any system allows, and that only this identity has."""
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', label)[:30].strip('-')}-{text_digest(identity)[:8]}"
