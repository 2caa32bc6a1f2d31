"""Addresses in the config, with their `${VARIABLES}` and their secrets.

A key of the type `AddressText` or `SecretText` holds text that is safe to print, store and send to a worker. Only
`reveal` gives the real thing, so call it at the last moment, and pass what a library says through `scrub`:

    try:
        connect(url.reveal())
    except LibraryError as error:
        raise SopError(f"{url} cannot be reached: {url.scrub(error)}") from None
"""

import json
import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import PurePath
from typing import Annotated, Any, Self
from urllib.parse import quote, quote_plus, unquote, unquote_plus

from pydantic import BaseModel, GetPydanticSchema, ValidatorFunctionWrapHandler, WrapValidator

from sop_core.config.fields import Text
from sop_core.errors import UsageError

HIDDEN = "***"
_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_SCHEME = r"[A-Za-z][\w+.:-]*://"
# A password that was typed in may hold any character.
_LOGIN = re.compile(rf"^\s*{_SCHEME}(?:[^:/?#]*:(?P<password>.*)|(?P<user>[^:/?#]+))@", re.DOTALL)
# What seems to be a password, and is the rest of the address: up to its query, or on the web up to its path.
_PAST_HOST, _PAST_WEB_HOST = re.compile(r"@[^@]*\?[^@]*="), re.compile(r"@[^@]*\?[^@]*=|@[^@/]*[.:][^@/]*/")
_PAST_PORT, _PAST_WEB_PORT = re.compile(r"\d+/[^?]*\?\w+="), re.compile(r"\d+[/?]")
_QUERY_VALUE = re.compile(r"[?&#](?:[\w.%\[\]-]*=(?=[^=]))?([^&#]+)")
_SECRET_PARAMETER = re.compile(
    r"(?i)(?:[^=]*(?:key|token|secret|pass|pwd|auth|sig|cred|expires|x-amz)[^=]*|s[a-z]|code)="
)
_KEYWORD_PASSWORD = re.compile(r"(?i)\b(?:password|pwd)\s*=\s*('[^']*'|\{[^}]*\}|[^\s;&]+)")
# What an access token in a path looks like: a UUID, or a long run of letters and digits.
_TOKEN = re.compile(r"(?i)[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|(?=[a-z]*\d)(?=\d*[a-z])[a-z\d]{16,}")
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^\\]|\\.)*?"{3,5}|' r"'''.*?'{3,5}|" r'"(?:[^"\\\n]|\\.)*"|' r"'[^'\n]*'|#[^\n]*", re.DOTALL
)
_Span = tuple[int, int]


class Address(str):
    """A path or an address, as it may be shown: with `***` for its password, its tokens and its query's values.

    A `${VARIABLE}` is shown by its name. A pickled copy has lost what is hidden.
    """

    _written: str

    def __new__(cls, written: str) -> Self:
        self = super().__new__(cls, _hide(written, cls._secret_spans(written)))
        self._written = written
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[str]]:
        return type(self), (str(self),)

    def __deepcopy__(self, _: object) -> Self:
        return self

    def reveal(self) -> str:
        """The real address. A variable in a login or in a query's value is escaped, so it may hold any character.

        Raises `UsageError` if a variable is not set.
        """
        if unset := [name for name in _VARIABLE.findall(self._written) if not os.environ.get(name)]:
            raise UsageError(
                f'"{self}" needs the environment variable {unset[0]}, which is empty or not set. '
                "Set it where the command is started. A scheduled run does not have the variables of your own shell."
            )
        login = _login(self._written)

        def value(variable: re.Match[str]) -> str:
            before = self._written[: variable.start()]
            is_part = (login and variable.end() < login.end()) or re.match(rf"{_SCHEME}.*[?&][^&=]*=[^&]*$", before)
            return quote(os.environ[variable[1]], safe="") if is_part else os.environ[variable[1]]

        return self._escaped(_VARIABLE.sub(value, self._written))

    @staticmethod
    def _escaped(address: str) -> str:
        """A library would take the end of a typed password such as "pa@ss" for the host, and look that up."""
        if not (login := _login(address)) or not login["password"]:
            return address
        start, end = login.span("password")
        return address[:start] + quote(login["password"], safe="%") + address[end:]

    def is_same_as(self, other: "Address") -> bool:
        """Two addresses may be shown alike, and differ in what is hidden."""
        return PurePath(self._written) == PurePath(other._written)

    def identity(self) -> str:
        """What tells it from other addresses, and stays when a password or a key is renewed. Keep only its digest."""
        base, _, query = re.sub(r"(?<=://)[^/]*@", "", self.reveal(), count=1).partition("?")
        return "?".join([base, *(part for part in query.split("&") if not _SECRET_PARAMETER.match(part))])

    def with_variables(self, prefix: str) -> tuple[str, list[str]]:
        """The address for a new config, with variables in place of the secrets that were typed, and their names."""
        names: list[str] = []
        text, done = "", 0
        for start, end in sorted(self._secret_spans(self._written)):
            before, secret = self._written[:start], self._written[start:end]
            parameter = re.search(r"[?&]([^?&]*=)$", before)
            is_plain = parameter and not _SECRET_PARAMETER.match(parameter[1]) and not _TOKEN.search(secret)
            if start >= done and secret and not is_plain and not _VARIABLE.search(secret):
                word = "PASSWORD" if before.endswith(":") else "KEY"
                names.append(f"{prefix}_{word}" + f"_{len(names) + 1}" * bool(names))
                text, done = f"{text}{before[done:]}${{{names[-1]}}}", end
        return text + self._written[done:], names

    def scrub(self, message: object) -> str:
        """A library's message without this address's secrets, and without the values of its variables."""
        values = {name: os.environ.get(name, "") for name in _VARIABLE.findall(self._written)}
        secrets = set(values.values())
        for text in (self._written, _VARIABLE.sub(lambda variable: values[variable[1]], self._written)):
            secrets |= {text[start:end] for start, end in (*self._secret_spans(text), *Address._secret_spans(text))}
        # A library that parses a login in another way may quote a part of it as a host or a port.
        secrets |= {part for secret in secrets for part in re.split(r"[@/:?#&=]", secret) if len(part) > 3}
        spellings = {spell(each) for each in secrets for spell in (str, unquote, unquote_plus, quote, quote_plus)}
        text = str(message)
        for secret in sorted(filter(str.strip, spellings), key=len, reverse=True):
            # A short one, such as the 1 of "?version=1", would otherwise be found inside every number.
            text = re.sub(re.escape(secret) if len(secret) > 5 else rf"(?<![\w.]){re.escape(secret)}\b", HIDDEN, text)
        return text

    @staticmethod
    def _secret_spans(text: str) -> list[_Span]:
        spans = [match.span(1) for match in _KEYWORD_PASSWORD.finditer(text)]
        if not (start := re.match(rf"\s*({_SCHEME}|{_VARIABLE.pattern}(?=.*\?.*=))", text)):
            return spans
        is_web = not start[1].endswith("://") or start[1].lower().startswith("http")
        rest = start.end()
        if login := _login(text):
            rest = login.end()
            if login["password"] is not None:
                spans.append(login.span("password"))
            if is_web and not login["password"]:  # then the user's name is the token
                spans.append((start.end(), rest - 1))
        # In the pattern of a bucket's files, "?" stands for any character.
        if not start[1].lower().startswith("s3:") or "=" in text[rest:].partition("?")[2]:
            query_at = text.find("?", start.end() if re.search(r"\?.*=", text[:rest]) else rest)
            spans += [match.span(1) for match in _QUERY_VALUE.finditer(text, query_at)] if query_at > 0 else []
        if is_web and (path_at := text.find("/", rest)) > 0:
            spans += [match.span() for match in _TOKEN.finditer(text, path_at)]
        return spans


class Secret(Address):
    """A value of which any part may be secret, such as a webhook's address. Only its scheme is shown."""

    @staticmethod
    def _secret_spans(text: str) -> list[_Span]:
        scheme = re.match(_SCHEME, text)
        return [(scheme.end() if scheme else 0, len(text))]

    @staticmethod
    def _escaped(address: str) -> str:
        return address


def _login(text: str) -> re.Match[str] | None:
    """The user and password. They run to the last "@", unless that plainly stands in the path or the query."""
    is_web = text.lower().startswith("http")
    past_host, past_port = (_PAST_WEB_HOST, _PAST_WEB_PORT) if is_web else (_PAST_HOST, _PAST_PORT)
    for end in reversed([at + 1 for at, character in enumerate(text) if character == "@"]):
        if (login := _LOGIN.match(text[:end])) and not past_host.search(login["password"] or ""):
            return None if past_port.match(login["password"] or "") else login
    return None


def _hide(text: str, spans: list[_Span]) -> str:
    """The text with `***` for each run of characters in the spans, apart from variables."""
    hidden = {at for start, end in spans for at in range(start, end)}
    hidden -= {at for variable in _VARIABLE.finditer(text) for at in range(*variable.span())}
    return "".join(each if at not in hidden else "" if at - 1 in hidden else HIDDEN for at, each in enumerate(text))


def _kept_as(kind: type[Address]) -> WrapValidator:
    def validate(value: object, as_text: ValidatorFunctionWrapHandler) -> Address:
        return value if isinstance(value, kind) else kind(as_text(value))

    return WrapValidator(validate)


def _plain_text(kind: type[Address]) -> Any:
    return GetPydanticSchema(lambda _, handler: handler(Annotated[Text, _kept_as(kind)]))


AddressText = Annotated[Address, _plain_text(Address)]
SecretText = Annotated[Secret, _plain_text(Secret)]


def addresses_in(value: object) -> Iterator[Address]:
    """Every address in a config, or in a part of one."""
    if isinstance(value, Address):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from addresses_in(tuple(dict(value).values()))
    elif isinstance(value, tuple | list):
        for each in value:
            yield from addresses_in(each)


def without_secrets(config_text: str, config: BaseModel) -> str:
    """The text of a config with each of its addresses as it may be shown, and with none left in a comment."""
    shown = {address._written: str(address) for address in addresses_in(config)}

    def hide(token: re.Match[str]) -> str:
        if token[0].startswith("#"):
            return without_addresses(token[0])
        value = tomllib.loads(f"value = {token[0]}")["value"]
        return token[0] if shown.get(value, value) == value else json.dumps(shown[value], ensure_ascii=False)

    return _STRING_OR_COMMENT.sub(hide, config_text)


def without_addresses(text: str) -> str:
    """Free text with only the scheme of each address, and no password. It is for text that nothing is known about."""
    # Between quotes, an address may hold spaces.
    spans = [match.span(2) for match in re.finditer(rf"""(["']){_SCHEME}((?:\\.|(?!\1).)+)""", text)]
    spans += [match.span(1) for match in re.finditer(rf"""(?<!["'\w+.:-]){_SCHEME}(\S+)""", text)]
    return _hide(text, spans + [match.span(1) for match in _KEYWORD_PASSWORD.finditer(text)])
