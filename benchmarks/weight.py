"""Shows what each dependency costs on disk and at start-up, in the environment that runs this.

    python benchmarks/weight.py [--repeats 3]

A dependency's size is that of its own files and of the packages that only it needs, with their bytecode. Its time is
the least processor time that importing it takes in a fresh process, with whatever it imports in turn.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import cache
from importlib.metadata import distribution
from importlib.util import cache_from_source
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from sop_flows.connection import NO_TELEMETRY

PACKAGE = "sop-planner"
# What the planner imports, where that is not the package's name.
MODULES = {"prefect": "prefect.flows", "pyomo": "pyomo.environ", "rich": "rich.table"}
SMALL_MB = 5
Need = tuple[str, str]  # a package, and one of its extras or ""


@cache
def needs(name: str, extra: str) -> frozenset[Need]:
    requirements = map(Requirement, distribution(name).requires or ())
    wanted = (each for each in requirements if not each.marker or each.marker.evaluate({"extra": extra}))
    return frozenset((canonicalize_name(each.name), extra) for each in wanted for extra in ("", *each.extras))


def packages(start: set[Need] | frozenset[Need], never: str = "") -> set[str]:
    """All that these need, by any way that does not lead through `never`."""
    found, waiting = set[Need](), list(start)
    while waiting:
        if (need := waiting.pop()) not in found and need[0] != never:
            found.add(need)
            waiting += needs(*need)
    return {name for name, _ in found}


@cache
def size_mb(name: str) -> float:
    files = {Path(file.locate()).resolve() for file in distribution(name).files or ()}
    files |= {Path(cache_from_source(file)) for file in files if file.suffix == ".py"}
    return sum(file.stat().st_size for file in files if file.is_file()) / 1e6


def import_s(name: str, repeats: int) -> float:
    module = MODULES.get(name, name.replace("-", "_"))
    code = f"import gc, time; gc.disable(); t = time.process_time(); import {module}; print(time.process_time() - t)"
    with tempfile.TemporaryDirectory() as home:  # loading Prefect makes its home folder
        variables = {**os.environ, **NO_TELEMETRY, "PREFECT_HOME": home}
        return min(float(subprocess.check_output([sys.executable, "-c", code], env=variables)) for _ in range(repeats))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    direct = needs(PACKAGE, "")
    everything = packages(direct)
    own = {name: everything - packages(direct, never=name) for name, _ in direct}
    own_mb = {name: sum(map(size_mb, names)) for name, names in own.items()}
    large = sorted((name for name in own if own_mb[name] >= SMALL_MB), key=own_mb.get, reverse=True)
    print("| dependency | MB | import, s | also needed by |\n| --- | --- | --- | --- |")
    for name in large:
        others = sorted(other for other in own if other != name and name in packages({(other, "")}))
        print(f"| {name} | {own_mb[name]:.0f} | {import_s(name, repeats):.2f} | {', '.join(others)} |")
    rest = everything.difference(*map(own.get, large))
    print(f"| small or shared ones | {sum(map(size_mb, rest)):.0f} | | |")
    print(f"| all {len(everything)} packages | {sum(map(size_mb, everything)):.0f} | | |")
    for extra in distribution(PACKAGE).metadata.get_all("Provides-Extra"):
        if extra != "dev":
            added = packages(needs(PACKAGE, extra)) - everything
            print(f"| the extra `{extra}` adds | {sum(map(size_mb, added)):.0f} | | |")


if __name__ == "__main__":
    main()
