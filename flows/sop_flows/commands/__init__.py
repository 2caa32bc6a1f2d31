"""The commands of `sop`."""
