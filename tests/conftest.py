import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def ridership():
    """The folder of public data sets, which are not part of the repository."""
    folder = os.environ.get("SOP_RIDERSHIP_DIR")
    if not folder:
        pytest.skip("set SOP_RIDERSHIP_DIR to the folder of public ridership data")
    return Path(folder).resolve()
