"""Large requests hold up nobody else, and meet the same limits as a local run."""

import json
import socket
from contextlib import ExitStack

import pytest

from netmimo.gateway.aside import MOST_SLOW
from tests.gateway.helpers import SMALL, paced
from tests.stack import until

# No two points share a layout, so checking this would take an hour.
ENDLESS = {
    "scenario": {"network": {"cells": 61, "max_cluster_size": 7}},
    "vary": {"network.cell_radius_m": list(range(500, 2500))},
    "seeds": 1,
}


@pytest.mark.slow
def test_runs_are_accepted_and_cancelled_while_large_sweeps_are_checked(gateway, finished):
    (worker,) = gateway.forks()

    def working_aside():
        return [process for process in gateway.forks() if process != worker]

    body = json.dumps(ENDLESS).encode()
    head = b"POST /v1/sweeps HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % len(body)
    with ExitStack() as posts:
        for _ in range(MOST_SLOW + 1):
            address = ("127.0.0.1", gateway.http.base_url.port)
            posts.enter_context(socket.create_connection(address)).sendall(head + body)
        until(lambda: len(working_aside()) >= MOST_SLOW)

        assert gateway.get("/healthz?engine=local")["ready"]
        assert gateway.http.post("/v1/check").json()["estimated_run_s"] > 0
        assert gateway.cancel(gateway.begin(paced(60)))["state"] == "cancelled"
        small = {"scenario": SMALL, "vary": {"channel.carrier_hz": [1e9, 2e9]}, "seeds": 500}
        sweep = gateway.http.post("/v1/sweeps", json=small)
        assert ["no effect" in text for text in sweep.json()["warnings"]] == [True]
        assert gateway.cancel(sweep.headers["location"])["state"] == "cancelled"
        assert len(working_aside()) >= MOST_SLOW
    until(lambda: not working_aside())  # Their clients have gone.


def test_check_and_runs_agree_on_limits_and_warnings(gateway):
    exact = {"network": {"cells": 200}, "policy": {"pattern_search": "exact"}}
    checked, posted = gateway.http.post("/v1/check", json={"scenario": exact}), gateway.post(exact)
    assert (checked.status_code, checked.json()) == (posted.status_code, posted.json())
    assert checked.json()["problems"][0]["key"] == "policy.pattern_search"

    slow = SMALL | {"slots": 10**8, "channel": {"carrier_hz": 28e9}}
    check = gateway.http.post("/v1/check", json={"scenario": slow}).json()
    run = gateway.cancel(gateway.begin(slow))
    assert (run["warnings"], run["estimated_run_s"]) == (
        check["warnings"],
        check["estimated_run_s"],
    )
    assert [text.split()[:4] for text in run["warnings"]] == [
        ["this", "run", "is", "slow:"],
        ["channel.carrier_hz", "has", "no", "effect"],
    ]
