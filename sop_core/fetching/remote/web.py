"""One file at an http:// or https:// address."""

import re
from contextlib import closing, suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from urllib.parse import unquote

import httpx

from sop_core.config.source import Source
from sop_core.errors import UsageError
from sop_core.fetching.remote.server import DEFAULT_TIMEOUT_S, Refused, Stamp, Unreachable, write_within_limits

_MOST_REDIRECTS = 10
_PASSING_STATUSES = (408, 429)  # and all from 500


class WebServer:
    def __init__(self, source: Source) -> None:
        self._source, self._address = source, source.address
        self._timeout_s = source.timeout_seconds or DEFAULT_TIMEOUT_S
        try:
            self._url = httpx.URL(self._address.reveal())
            self._headers = httpx.Headers({name: value.reveal() for name, value in source.headers.items()})
        except (httpx.InvalidURL, UnicodeError):
            raise UsageError(f'"{self._address}" is no valid address, or a header is not plain text.') from None
        # The name comes from what may be shown. A reader may need it, as for a table of a standard.
        name = unquote(self._address.partition("?")[0].rpartition("/")[2])
        self.label = self.pattern = re.sub(r"[^\w.-]+", "-", name)[-80:].strip("-.") or "download"
        self.identity = self._address.identity()

    def listing(self) -> dict[str, Stamp | None]:
        return {self.pattern: None}

    def name_of(self, key: str) -> str:
        return str(self._address)

    def download(self, key: str, known: Stamp, target: Path) -> Stamp | None:
        conditions = {"If-None-Match": known.etag, "If-Modified-Since": known.last_modified}
        try:
            with (
                httpx.Client(timeout=self._timeout_s, headers={"User-Agent": "sop-planner"}) as client,
                closing(self._answer(client, {name: value for name, value in conditions.items() if value})) as answer,
            ):
                if answer.status_code == httpx.codes.NOT_MODIFIED and known != Stamp():
                    return None
                if (status := answer.status_code) != httpx.codes.OK:
                    fault = Unreachable if status >= 500 or status in _PASSING_STATUSES else Refused
                    raise fault(f"the server answers {status} {httpx.codes.get_reason_phrase(status)}".strip())
                write_within_limits(answer.iter_bytes(), target, self._timeout_s)
                return _stamp(answer.headers)
        except httpx.TimeoutException:
            raise Unreachable(f"the server did not answer for {self._timeout_s:g} seconds") from None
        except httpx.LocalProtocolError:  # whose message would quote it
            raise UsageError("a header has a name or a value that cannot be sent. Check it for line breaks.") from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise Unreachable(self._address.scrub(error).rstrip(".") or "the connection broke off") from None

    def _answer(self, client: httpx.Client, conditions: dict[str, str]) -> httpx.Response:
        """The answer after any redirects. The login and the headers go only to the host that they are meant for."""
        url = self._url
        for _ in range(_MOST_REDIRECTS):
            is_own = _is_same_server(self._url, url)
            login = (self._url.username, self._url.password) if is_own and self._url.userinfo else None
            request = client.build_request("GET", url, headers={**(self._headers if is_own else {}), **conditions})
            answer = client.send(request, stream=True, auth=login)
            if not answer.next_request:
                return answer
            answer.close()
            url = answer.next_request.url
            self._check_redirect(url)
        raise Refused("the server redirects in a circle, as it may to a login page")

    def _check_redirect(self, url: httpx.URL) -> None:
        host = url.netloc.decode()
        if self._url.scheme == "https" and url.scheme != "https":
            raise Refused("the server redirects to an address without https")
        if not _is_same_server(self._url, url) and host not in map(str.lower, self._source.redirects_to):
            raise Refused(
                f"the server redirects to {host}, which the config does not name. If the file is there, and not a "
                f'login page, set redirects_to = ["{host}"]'
            )


def _is_same_server(named: httpx.URL, other: httpx.URL) -> bool:
    """The usual port is None for both schemes, so a step up to https stays on the server."""
    return (named.host, named.port) == (other.host, other.port)


def _stamp(headers: httpx.Headers) -> Stamp:
    """A time of change is in whole seconds, so one in the second of the answer may hide a later change."""
    changed = None
    with suppress(KeyError, ValueError, TypeError):
        if parsedate_to_datetime(headers["Last-Modified"]) < parsedate_to_datetime(headers["Date"]):
            changed = headers["Last-Modified"]
    etag = headers.get("ETag")
    return Stamp(etag if etag and etag.isascii() else None, changed)
