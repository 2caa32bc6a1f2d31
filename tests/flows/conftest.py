from types import SimpleNamespace

import pytest

from tests.processes import SOP, have_ended, started, wait_for
from tests.servers.programs import free_port
from tests.sharing import made_once
from tests.small_region import CONFIG, small_region, write_arrivals

MARKUP_FILE = "<img src=x> [a](b) `c` *d*.csv"
SECRET = "h00k-Secret-9"


def outputs():
    """A webhook that refuses, so that there is a fault to log, and a database."""
    hook = f"json://planner:{SECRET}@127.0.0.1:{free_port()}/{SECRET}"
    return f'[notify]\nurls = ["{hook}"]\n[publish]\nurl = "sqlite:///dashboard.db?password={SECRET}"\n'


def run_through_prefect(folder):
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
    (folder / "output.txt").write_text(run.output)
    (folder / "exit-code.txt").write_text(str(code))


@pytest.fixture(scope="session")
def first_prefect_run(tmp_path_factory):
    """A first `sop run`, with a broken file and a passing fault. Shared, since Prefect's set-up is slow."""
    folder = made_once(tmp_path_factory, "first-prefect-run", run_through_prefect)
    output, exit_code = folder / "output.txt", folder / "exit-code.txt"
    return SimpleNamespace(folder=folder, output=output.read_text(), exit_code=int(exit_code.read_text()))
