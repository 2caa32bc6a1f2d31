"""The ways to run the planner: the `sop` command, the Prefect flow and its schedule."""
