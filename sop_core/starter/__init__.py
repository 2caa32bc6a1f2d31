"""A first config, guessed from a user's files."""

from sop_core.starter.writing import Starter, write_starter

__all__ = ["Starter", "write_starter"]
