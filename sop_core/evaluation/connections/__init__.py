"""Finds the connections between feeders and our lines, and scores what riders wait at them."""
