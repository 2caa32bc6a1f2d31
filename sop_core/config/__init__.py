"""The config file: its keys, their checks, and how terminals and lines inherit them."""

from sop_core.config.loading import Project, load_config

__all__ = ["Project", "load_config"]
