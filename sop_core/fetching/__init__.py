"""Finds each source's inputs: on disk, at an address, in a database or in a frame.

What lies elsewhere is copied into the workspace first, and read from there. So reading never waits for a network, and
a fault of the network never leaves half of something in the warehouse.
"""

from sop_core.fetching.fetcher import COPIES_FOLDER, Fetcher, forget_purged_days
from sop_core.fetching.inputs import Found, Input

__all__ = ["COPIES_FOLDER", "Fetcher", "Found", "Input", "forget_purged_days"]
