"""The days that a proposal learns from, and the passengers whom it should expect."""
