"""Points Prefect at the user's server, or at one of our own. Prefect reads its settings when it is first imported."""

import atexit
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from sop_core.errors import TransientError
from sop_core.execution.interpreter import loading_code
from sop_flows.local_server import LocalServer, start_local_server, stop_server
from sop_flows.printing import echo

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


@contextmanager
def prefect_connection(workspace: Path, *, ui_port: int | None = None) -> Iterator[LocalServer | None]:
    """Connects for the rest of this process. Gives the server that it started, or None if the user has one."""
    own_home, started = workspace / "prefect", list[LocalServer]()
    _set_environment(own_home)
    # At exit Prefect sends its last logs. Exit hooks run backwards, so one that is set before its own runs after them.
    atexit.register(_stop_all, started)

    with loading_code():
        from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    settings = get_current_settings()
    if settings.api.url:
        _refuse_unreachable(settings.api.url)
        if not os.environ.get("PREFECT_API_URL"):
            echo(f"Using the Prefect server that your Prefect settings name, {_shown(settings.api.url)}.")
        yield None
        return
    server = start_local_server(settings.home, home_is_ours=settings.home == own_home, ui_port=ui_port)
    started.append(server)
    for name in ("no_proxy", "NO_PROXY"):
        os.environ[name] = f"127.0.0.1,{os.environ.get(name) or os.environ.get(name.swapcase(), '')}".rstrip(",")
    with temporary_settings({PREFECT_API_URL: f"{server.address}/api"}):
        yield server


def _set_environment(own_home: Path) -> None:
    os.environ.update(NO_TELEMETRY)
    # Logs still reach Prefect. On the console they would repeat each error with a traceback.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    if not (os.environ.get("PREFECT_HOME") or os.environ.get("PREFECT_API_URL")):
        os.environ["PREFECT_HOME"] = str(own_home)
        # Prefect looks for profiles in its home, which is now ours.
        with suppress(OSError, RuntimeError):  # a service user may have no home folder
            if (profiles := Path.home() / ".prefect" / "profiles.toml").is_file():
                os.environ.setdefault("PREFECT_PROFILES_PATH", str(profiles))


def _shown(api_url: str) -> str:
    """The address without a user's name and password."""
    place = urlsplit(api_url).netloc
    return api_url.replace(place, place.rpartition("@")[2], 1)


def _refuse_unreachable(api_url: str) -> None:
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)  # the health check would pass with a wrong password
    except Exception as error:
        shown = _shown(api_url)
        reason = (str(error).replace(api_url, shown) or type(error).__name__).splitlines()[0]
        raise TransientError(
            f"Cannot use the Prefect server at {shown} ({reason}). Start it, or correct PREFECT_API_URL, which ends "
            "in /api, in your environment or your Prefect profile. Without it, sop starts a server of its own, and "
            "with --direct it needs none."
        ) from None


def _stop_all(servers: list[LocalServer]) -> None:
    for server in servers:
        stop_server(server.process)
