import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of reference drops and public data sets, which the project does not ship."""
    folder = os.environ.get("NETMIMO_TEST_DATA")
    if not folder:
        pytest.skip("NETMIMO_TEST_DATA names no folder of reference data")
    return Path(folder)
