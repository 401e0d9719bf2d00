"""One limit on memory and time holds for every format, route and process."""

import io
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import psutil
import pytest

import netmimo
from netmimo.inputs import limits
from netmimo.inputs.read import read_inputs
from netmimo.proto.controller_pb2 import RunRequest
from netmimo.proto.controller_pb2_grpc import ControllerStub
from netmimo.rpc.transport import HANDSHAKE
from netmimo.scenario.schema import Source
from tests.gateway import costly_files
from tests.gateway.helpers import SITES, SMALL, GatewayProcess, undisturbed
from tests.stack import ForkedStack, until

TIGHT = {"NETMIMO_MAX_READ_MIB": "200", "NETMIMO_MAX_READ_S": "4"}
ANY_FILE = {"network.sites": Source(content="x,y")}


@pytest.fixture
def limited(monkeypatch):
    monkeypatch.setenv("NETMIMO_MAX_READ_MIB", "50")
    monkeypatch.setenv("NETMIMO_MAX_READ_S", "1")
    monkeypatch.setattr(limits, "_PASSED", [])


@pytest.fixture(scope="module")
def stack():
    with ForkedStack(1, 1, TIGHT) as started:
        yield started


@pytest.fixture(scope="module")
def strict(tmp_path_factory, stack):
    with GatewayProcess(tmp_path_factory.mktemp("strict"), TIGHT, bsc=stack.address) as process:
        yield process


def disguised():
    try:
        bytearray(60 << 20)
    except Exception:
        raise netmimo.InputError("is it damaged?") from None


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (lambda: np.ones(60 << 17), "limit of 50 MiB"),
        (disguised, "limit of 50 MiB"),
        (lambda: sum(range(10**12)), "limit of 1 s"),  # In C, where Python could not stop it.
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "crashed the reader"),
    ],
    ids=["memory", "disguised", "time", "crash"],
)
def test_any_reader_is_stopped_and_the_key_is_named(limited, read, text):
    with pytest.raises(netmimo.InputError, match=f"^network.sites: reading the content .*{text}"):
        limits.within_limits(ANY_FILE, read)


def test_a_reader_at_work_counts_towards_a_slow_request(limited):
    before_s = limits.processor_time_s()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(limits.within_limits, ANY_FILE, lambda: sum(range(10**12)))

        until(lambda: limits.processor_time_s() - before_s > 0.4)
        assert limits.readers


def test_what_fits_is_handed_over_and_is_next_read_without_a_fork(limited):
    assert limits.within_limits(ANY_FILE, lambda: np.ones(40 << 17)).sum() == 40 << 17
    assert limits.within_limits(ANY_FILE, os.getpid) == os.getpid()
    assert limits.within_limits({"network.sites": Source(content="y")}, os.getpid) != os.getpid()


def test_a_readers_own_refusal_is_unchanged(limited, monkeypatch):
    def problems():
        with pytest.raises(netmimo.InputError) as raised:
            read_inputs(netmimo.Scenario(network={"sites": {"content": "a,b\nc,d\n"}}))
        return raised.value.problems

    monkeypatch.setenv("NETMIMO_MAX_READ_MIB", "500")
    monkeypatch.setenv("NETMIMO_MAX_READ_S", "30")
    from_a_fork = problems()
    monkeypatch.undo()

    assert from_a_fork == problems() != ()


@pytest.mark.parametrize("text", ["0", "1.5", "lots"])
def test_a_bad_limit_is_named(monkeypatch, text):
    monkeypatch.setenv("NETMIMO_MAX_READ_S", text)
    with pytest.raises(netmimo.InputError, match="NETMIMO_MAX_READ_S should be"):
        limits.limit_readers()


@pytest.mark.slow
@pytest.mark.parametrize("make", costly_files.FILES)
def test_a_costly_file_is_read_or_refused_within_the_stated_limits(gateway, make):
    def used_s():
        family = psutil.Process(gateway.process.pid).children()
        return sum(sum(process.cpu_times()[:4]) for process in family)

    gateway.http.post("/v1/check", json={"scenario": SMALL})
    before_s = used_s()
    answer = gateway.http.post("/v1/check", json={"scenario": make()}, timeout=600)

    assert used_s() - before_s < 45 + 5
    if make is not costly_files.many_styles:  # Which is read, unless the processor is slow.
        assert (answer.status_code, "limit of 768 MiB" in answer.text) == (422, True), answer.text
    else:
        assert answer.is_success or "limit of 45 s" in answer.text, answer.text


@pytest.mark.slow
def test_every_route_refuses(strict):
    costly = costly_files.many_chunks()
    varied = {"network.gains": [{"content": "-80,-90\n-90,-80"}, costly["network"]["gains"]]}
    for path, body in (
        ("/v1/check", {"scenario": costly_files.learned_state(150)}),
        ("/v1/runs", {"scenario": costly}),
        ("/v1/sweeps", {"scenario": costly}),
        ("/v1/sweeps", {"scenario": {}, "vary": varied}),
    ):
        answer = strict.http.post(path, json=body)
        assert (answer.status_code, "limit of 200 MiB" in answer.text) == (422, True), answer.text


@pytest.mark.slow
def test_the_controller_refuses_a_caller_that_is_no_gateway(stack):
    text = netmimo.Scenario(**costly_files.many_chunks()).model_dump_json(exclude_unset=True)
    request = RunRequest(handshake=HANDSHAKE, attempt_id="direct", scenario_json=text)

    with (
        stack.client.trust.dial_blocking(stack.address) as channel,
        pytest.raises(grpc.RpcError, match="limit of 200 MiB"),
    ):
        list(ControllerStub(channel).Run(request))
    assert len(stack.services()) == 3


@pytest.mark.slow
def test_ordinary_files_give_the_local_digest_in_every_process(strict):
    np.save(
        file := io.BytesIO(), np.exp(1j * np.random.default_rng(1).uniform(0, 7, (50, 3, 3, 4)))
    )
    replay = costly_files.source(file.getvalue(), quantity="fading")
    scenario = {
        "slots": 50,
        "network": {"sites": {"content": SITES}},
        "channel": {"replay": replay},
    }
    digest = undisturbed(scenario).digest

    for engine in ("local", "distributed"):
        run = strict.ended(strict.begin(scenario, engine))
        assert (run["error"], run["recoveries"], run["result"]["digest"]) == (None, [], digest)
    sweep = strict.http.post("/v1/sweeps", json={"scenario": scenario, "seeds": [1]})
    assert strict.ended(path := sweep.headers["location"])["error"] is None
    assert [row["digest"] for row in strict.get(f"{path}/rows")] == [digest]
