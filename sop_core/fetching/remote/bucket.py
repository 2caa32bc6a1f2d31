"""The files in a bucket of Amazon S3, or of a server that works as it does."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from sop_core.config.source import Source
from sop_core.errors import UsageError
from sop_core.fetching.remote.server import DEFAULT_TIMEOUT_S, Refused, Stamp, Unreachable, write_within_limits
from sop_core.tabular.members import is_clutter, is_data_name

try:
    import botocore.session
    from botocore import UNSIGNED, exceptions
    from botocore.config import Config
    from urllib3.exceptions import HTTPError
except ImportError:
    raise UsageError('s3:// needs the extra "s3". Install it from the planner\'s folder: pip install ".[s3]"') from None

_ADDRESS = re.compile(r"(?is)s3://(?:(?P<id>[^:/@]+):(?P<secret>[^/@]*)@)?(?P<bucket>[\w.-]+)(?:/(?P<pattern>.*))?")
# botocore's other ways to a login ask addresses that the config does not name, such as a cloud's metadata service.
_LOCAL_LOGINS = ("env", "shared-credentials-file", "config-file")
_NOT_IN_A_FILE_NAME = re.compile(r'[\x00-\x1f<>:"|?*\\%]|[. ]$')
_BLOCK_BYTES = 2**16


class Bucket:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._timeout_s = source.timeout_seconds or DEFAULT_TIMEOUT_S
        if not (parts := _ADDRESS.fullmatch(source.address.reveal())) or re.search(r"\?\w+=", parts["pattern"] or ""):
            raise UsageError(
                f'"{source.address}" is no address in a bucket. Write one as "s3://bucket/taps/*.parquet". Another '
                "server than Amazon's goes in the key endpoint."
            )
        self._bucket, self._pattern = parts["bucket"], (parts["pattern"] or "").strip("/")
        self._steps = self._pattern.split("/") if self._pattern else []
        self._objects: dict[str, str] = {}  # their names in the bucket, by key
        self.pattern = _as_key(self._pattern).replace("%2A", "*").replace("%3F", "?") if self._pattern else "."
        self.label, self.identity = self._bucket, f"s3://{self._bucket}/{self._pattern} {source.endpoint or ''}"
        try:
            self._client = self._connect(parts["id"], parts["secret"])
        except (exceptions.BotoCoreError, ValueError) as error:
            raise UsageError(f"{source.address} cannot be used: {self._said(error)}.") from None

    def _connect(self, key_id: str | None, secret: str | None) -> Any:
        source, session = self._source, botocore.session.Session()
        logins = session.get_component("credential_provider")
        logins.providers = [provider for provider in logins.providers if provider.METHOD in _LOCAL_LOGINS]
        if key_id:
            session.set_credentials(unquote(key_id), unquote(secret or ""))
        settings = Config(
            signature_version="s3v4" if session.get_credentials() else UNSIGNED,
            connect_timeout=self._timeout_s,
            read_timeout=self._timeout_s,
            retries={"total_max_attempts": 1},  # ours also cover a download that breaks off
            defaults_mode="legacy",  # "auto" would ask the metadata service for the region
        )
        region = source.bucket_region or os.environ.get("AWS_REGION") or session.get_config_variable("region")
        endpoint = source.endpoint.reveal() if source.endpoint else None
        return session.create_client("s3", region or "us-east-1", endpoint_url=endpoint, config=settings)

    def listing(self) -> dict[str, Stamp | None]:
        prefix = re.split(r"[*?\[]", self._pattern)[0]
        try:
            with self._faults_named():
                pages = self._client.get_paginator("list_objects_v2").paginate(Bucket=self._bucket, Prefix=prefix)
                etags = {each["Key"]: each.get("ETag") for page in pages for each in page.get("Contents", ())}
        except Refused:
            if prefix != self._pattern or not is_data_name(prefix):
                raise
            with self._faults_named():  # a login may be allowed to read one file, and not to list
                etags = {prefix: self._client.head_object(Bucket=self._bucket, Key=prefix).get("ETag")}
        self._objects = {_as_key(name): name for name in etags if self._is_wanted(name)}
        return {key: Stamp(etags[name]) if etags[name] else None for key, name in self._objects.items()}

    def _is_wanted(self, name: str) -> bool:
        return name == self._pattern or (not name.endswith("/") and _matches(self._steps, name.split("/")))

    def name_of(self, key: str) -> str:
        return f"s3://{self._bucket}/{unquote(key)}"

    def download(self, key: str, known: Stamp, target: Path) -> Stamp | None:
        with self._faults_named():
            answer = self._client.get_object(Bucket=self._bucket, Key=self._objects[key])
            with closing(answer["Body"]) as body:
                write_within_limits(body.iter_chunks(_BLOCK_BYTES), target, self._timeout_s)
        return Stamp(answer.get("ETag"))

    @contextmanager
    def _faults_named(self) -> Iterator[None]:
        try:
            yield
        except exceptions.ClientError as error:  # only its code, since its message may quote the login
            status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500)
            code = re.sub(r"\W", "", str(error.response.get("Error", {}).get("Code", "")))[:40]
            hint = ". Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY" * (status == 403)
            raise (Unreachable if status >= 500 else Refused)(f"the server answers {code or status}{hint}") from None
        except (exceptions.ConnectTimeoutError, exceptions.ReadTimeoutError):
            raise Unreachable(f"the server did not answer for {self._timeout_s:g} seconds") from None
        except exceptions.EndpointConnectionError:
            raise Unreachable("the server cannot be reached") from None
        except (exceptions.BotoCoreError, HTTPError, botocore.parsers.ResponseParserError) as error:
            raise Unreachable(f"the answer broke off, or is not a bucket's ({type(error).__name__})") from None

    def _said(self, error: Exception) -> str:
        said = self._source.address.scrub(error)
        return (self._source.endpoint.scrub(said) if self._source.endpoint else said).rstrip(".")


def _as_key(name: str) -> str:
    """An object's name as a path that any system allows, and that cannot lead out of a folder."""
    steps = (_NOT_IN_A_FILE_NAME.sub(lambda found: f"%{ord(found[0]):02X}", step) for step in name.split("/"))
    return "/".join(step or quote("/", safe="") for step in steps)


def _matches(pattern: Sequence[str], name: Sequence[str]) -> bool:
    """As on disk: the steps of a path match those of the pattern, or lead into a folder that does."""
    if not pattern:
        return not name or (is_data_name(name[-1]) and not any(map(is_clutter, name)))
    if not name or (is_clutter(name[0]) and name[0] != pattern[0]):
        return False
    if pattern[0] == "**":
        return _matches(pattern[1:], name) or _matches(pattern, name[1:])
    return fnmatchcase(name[0], pattern[0]) and _matches(pattern[1:], name[1:])
