"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_CONFIG = Path("sop.toml")
ConfigArgument = Annotated[Path, typer.Argument(help="The config file.")]
ConfigOption = Annotated[Path, typer.Option("--config", "-c", help="The config file.")]
