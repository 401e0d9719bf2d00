"""`netmimo up --fork`, as `make run` uses it."""

import psutil
import pytest

import netmimo
from deploy.run_once import free_port, services
from tests.helpers import has_ended, scenario
from tests.stack import until


@pytest.mark.slow
def test_forked_services_give_the_digest_are_restarted_and_end_with_their_supervisor():
    chosen = scenario({"slots": 60})
    with services(free_port(), "--fork", "--bs=2", "--cm=1") as url, netmimo.Client(url) as client:

        def whole():
            pids = {each.pid for each in client.services()}
            return len(pids) == 4 and all(map(psutil.pid_exists, pids)) and pids

        victim = psutil.Process(max(until(whole)))
        up = victim.parent()
        victim.kill()
        until(lambda: victim.pid not in (whole() or {victim.pid}))
        assert client.run(chosen).digest == netmimo.run(chosen).digest
        children = up.children()
        up.kill()
        until(lambda: all(map(has_ended, children)), 60)
