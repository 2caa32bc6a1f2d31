"""The pages of the manual that are generated from the code. `make docs` writes them."""

from pathlib import Path

from docs.generators import commands, python, tables

FOLDER = Path(__file__).parents[1] / "reference"
PAGES = {"commands.md": commands.reference_page, "python.md": python.reference_page, "tables.md": tables.reference_page}
