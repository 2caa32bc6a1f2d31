"""Text for the terminal. Names come from users' files, and a terminal would obey control characters in them."""

import typer

from sop_core.printable import printable


def echo(message: object, *, err: bool = False) -> None:
    """Prints a message that may quote a user's text."""
    typer.echo(printable(str(message)), err=err)
