import pytest


def pytest_configure(config):
    config.addinivalue_line("markers", "hosts: needs root, iproute2 and /dev/net/tun")


def pytest_runtest_setup(item):
    if "hosts" not in item.config.option.markexpr:
        pytest.skip("these need root: make test-hosts")
