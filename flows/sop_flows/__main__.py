"""`python -m sop_flows` is the `sop` command."""

from sop_flows.cli import main

if __name__ == "__main__":
    main()
