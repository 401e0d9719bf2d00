import gc
import os
import signal
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from tests.forked import ForkedWorker

# Started in the background, we would hand an ignored Ctrl-C down to the processes under test.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

TESTS = Path(__file__).parent
# These come first, as they wait most. The first two each share their services, and so a worker.
SHARING = ("end_to_end", "gateway")
FIRST = (*SHARING, "jit", "deploy", "studies", "python", "cli")


def pytest_sessionstart():
    """With an empty cache, workers compile a role each instead of all waiting for one."""
    roles = {"gw0": "bsc", "gw1": "cm", "gw2": "bs"}
    if role := roles.get(os.environ.get("PYTEST_XDIST_WORKER")):
        from netmimo.engine.warm_up import warm_up

        warm_up(role)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    gc.disable()  # It is mostly imports, which leave no garbage.
    try:
        return (yield)
    finally:
        gc.freeze()  # Or each full collection would walk through numba, SciPy and FastAPI.
        gc.enable()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a worker, for its fixtures' sake."""

    def folder(item):
        return item.path.relative_to(TESTS).parts[0]

    cases = Counter()
    for item in items:
        if quick := item.get_closest_marker("quick_cases"):
            cases[item.function] += 1
            if cases[item.function] > quick.args[0]:
                item.add_marker(pytest.mark.slow)
        shares = folder(item) in SHARING and not item.get_closest_marker("slow")
        group = folder(item) if shares else f"{folder(item)}.{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: (*FIRST, folder(item)).index(folder(item)))


@pytest.fixture(scope="module")
def forked_workers():
    """The workers of a file's sweeps start in milliseconds, instead of two seconds each."""
    forking = SimpleNamespace(Popen=ForkedWorker, PIPE=None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("netmimo.studies.tasks.process_pool.subprocess", forking)
        yield


@pytest.fixture(scope="session")
def reference_data():
    """The folder of reference drops and public data sets, which the project does not ship."""
    folder = os.environ.get("NETMIMO_TEST_DATA")
    if not folder:
        pytest.skip("NETMIMO_TEST_DATA names no folder of reference data")
    return Path(folder)
