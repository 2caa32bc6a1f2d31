"""The published results: their tables, the checks that gate them, and the switch from one run to the next."""
