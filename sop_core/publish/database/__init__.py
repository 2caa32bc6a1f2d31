"""Publishes a run's tables in the agency's own database, in one transaction."""
