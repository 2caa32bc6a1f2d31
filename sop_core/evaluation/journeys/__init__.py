"""Whole journeys from stop to stop, over all the feeds."""
