import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public records, with subfolders records, grids, ensembles and formats."""
    folder = os.environ.get("XR_GRANGER_DATA")
    if not folder:
        pytest.skip("set XR_GRANGER_DATA to the folder of public records")
    return Path(folder)
