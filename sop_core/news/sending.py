"""Sends a letter to one of Apprise's addresses. Apprise is loaded only here, and only when there is one to send."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel

from sop_core.config.addresses import Address, without_addresses
from sop_core.errors import SopError, UsageError

if TYPE_CHECKING:
    from apprise import Apprise

_SENDER = "SOP Planner"


class Letter(BaseModel):
    """A digest in plain text, which Apprise escapes for a service that wants HTML or Markdown."""

    title: str
    body: str
    level: Literal["info", "warning", "failure"]
    received_by: set[str] = set()  # a short hash of each address that has it


def send(letter: Letter, url: Address) -> None:
    """Raises `SopError` with the reason, and without the address's secrets, if the letter did not arrive."""
    with _unlogged():
        result = _service(url).notify(letter.body, letter.title, letter.level, body_format="text")
    if not result:
        said = " ".join(dict.fromkeys(" ".join(entry.message.split()) for entry in result.logs()))
        raise SopError(without_addresses(url.scrub(said)) or "It did not answer.")


def check_address(url: Address) -> None:
    """Raises `UsageError` if nothing could be sent there. It contacts nobody."""
    with _unlogged():
        _service(url)


def _service(url: Address) -> "Apprise":
    from apprise import Apprise, AppriseAsset, OverflowMode

    # Without Apprise's own pictures and redirects, both of which lead to addresses that the config does not name.
    asset = AppriseAsset(app_id=_SENDER, app_desc=_SENDER, image_url_mask="", image_url_logo="", http_redirects=False)
    if (service := Apprise.instantiate(url.reveal(), asset=asset)) is None:
        raise UsageError("Apprise cannot use it. Its documentation gives the form of each service's address.")
    if service.overflow_mode == OverflowMode.UPSTREAM:  # a letter that is too long would be refused every night
        service.overflow_mode = OverflowMode.TRUNCATE
    return Apprise(service, asset=asset)


@contextmanager
def _unlogged() -> Iterator[None]:
    """Keeps what Apprise and its HTTP library log, which may quote an address, from the program's own log."""
    loggers = {logger: logger.propagate for logger in map(logging.getLogger, ("apprise", "urllib3"))}
    try:
        for logger in loggers:
            logger.propagate = False
        yield
    finally:
        for logger, propagated in loggers.items():
            logger.propagate = propagated
