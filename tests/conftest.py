import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    if not (folder := os.environ.get("QBRINK_REFERENCE_DATA")):
        pytest.skip("QBRINK_REFERENCE_DATA does not name a folder of reference data")
    return Path(folder)
