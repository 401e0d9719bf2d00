import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

# Started in the background, we would hand an ignored Ctrl-C down to the processes under test.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # Or each full collection would walk through numba, SciPy and FastAPI.


@pytest.fixture(scope="session")
def reference_data():
    """The folder of reference drops and public data sets, which the project does not ship."""
    folder = os.environ.get("NETMIMO_TEST_DATA")
    if not folder:
        pytest.skip("NETMIMO_TEST_DATA names no folder of reference data")
    return Path(folder)
