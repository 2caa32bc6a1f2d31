"""The stages of a run, in order. Prefect and `--direct` call the very same ones."""
