import os
from types import SimpleNamespace

import pytest
from filelock import FileLock

from tests.processes import SOP, have_ended, started, wait_for
from tests.servers.programs import free_port
from tests.small_region import CONFIG, small_region, write_arrivals

MARKUP_FILE = "<img src=x> [a](b) `c` *d*.csv"
SECRET = "h00k-Secret-9"


def outputs():
    """A webhook that refuses, so that there is a fault to log, and a database."""
    hook = f"json://planner:{SECRET}@127.0.0.1:{free_port()}/{SECRET}"
    return f'[notify]\nurls = ["{hook}"]\n[publish]\nurl = "sqlite:///dashboard.db?password={SECRET}"\n'


@pytest.fixture(scope="session")
def first_prefect_run(tmp_path_factory):
    """A first `sop run`, with a broken file and a passing fault. Shared, since Prefect's set-up is slow."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "first-prefect-run"
    output, exit_code = folder / "output.txt", folder / "exit-code.txt"
    with FileLock(folder.with_suffix(".lock")):
        if not exit_code.exists():
            config = small_region(folder, config=CONFIG + outputs())
            write_arrivals(folder, MARKUP_FILE, [("N", 1)], header="other,columns")
            obstacle = folder / "out" / "runs"
            obstacle.parent.mkdir()
            obstacle.touch()
            with started(*SOP, "run", config) as run:
                run.line_with("Trying again")
                obstacle.unlink()
                server = run.descendants()
                code = run.exit_code()
                assert server
                wait_for(lambda: have_ended(server))
            output.write_text(run.output)
            exit_code.write_text(str(code))
    return SimpleNamespace(folder=folder, output=output.read_text(), exit_code=int(exit_code.read_text()))
