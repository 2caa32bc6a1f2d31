"""Where the `sop` command starts, also as `python -m sop_flows`."""

import atexit
import gc

from sop_core.execution.interpreter import tune_interpreter
from sop_flows.interrupts import quiet_interrupts


def main() -> None:
    with quiet_interrupts():
        tune_interpreter()
        atexit.register(gc.freeze)  # spares a last search for cycles, which takes half a second
        from sop_flows import cli  # inside, since Ctrl-C may come while it loads

        cli.main()


if __name__ == "__main__":
    main()
