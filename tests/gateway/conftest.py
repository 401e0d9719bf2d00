import pytest

from tests.gateway.helpers import QUEUE, SMALL, GatewayProcess


@pytest.fixture(scope="package")
def gateway(tmp_path_factory):
    """Shared by tests, which leave nothing unfinished in it."""
    environment = {"NETMIMO_MAX_QUEUED": str(QUEUE), "NETMIMO_ALLOWED_HOSTS": "Lab.test"}
    with GatewayProcess(tmp_path_factory.mktemp("gateway"), environment) as process:
        yield process


@pytest.fixture(scope="package")
def finished(gateway):
    """The path of a run of SMALL that has succeeded."""
    path = gateway.begin(SMALL)
    assert gateway.ended(path)["state"] == "succeeded"
    return path
