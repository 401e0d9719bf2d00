"""Services of our own, behind a token and mutual TLS, spoken to by hand."""

import json
import queue
import struct
import subprocess
from contextlib import contextmanager

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

import netmimo
from netmimo.engine.distributed import ControllerClient
from netmimo.proto import controller_pb2, controller_pb2_grpc
from netmimo.proto.common_pb2 import Handshake, Process
from netmimo.proto.workers_pb2 import Assignment, Join, Order, Tick, ToManager
from netmimo.proto.workers_pb2_grpc import BaseStationStub, ClusterManagerStub
from netmimo.rpc.transport import HANDSHAKE, Trust
from tests.stack import ForkedStack

TOKEN = "sesame"
SCENARIO = {"slots": 20, "network": {"cells": 2, "antennas": 1}}
REPORT = {"pattern": [0, 1], "level": [1, 1], "multiplier": [1, 1], "channel": [1, 0, 1, 0]}
NAN = float("nan")


def packed(code, values):
    return struct.pack(f"<{len(values)}{code}", *values)


def report(slot=0, **changes):
    """Laid out as slot.proto says."""
    pattern, level, multiplier, channel = (REPORT | changes).values()
    numbers = packed("i", level) + packed("d", multiplier) + packed("f", channel)
    return ToManager(slot=slot, pattern=packed("i", pattern), report=numbers)


def make_certificates(folder):
    """As docs/deployment.md does."""
    new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    for rest in (
        "-subj /CN=netmimo-ca -keyout ca.key -out ca.pem",
        "-subj /CN=netmimo -addext subjectAltName=DNS:netmimo -addext basicConstraints=CA:FALSE "
        "-CA ca.pem -CAkey ca.key -keyout key.pem -out cert.pem",
    ):
        subprocess.run(f"{new} {rest}".split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = make_certificates(tmp_path_factory.mktemp("tls"))
    with ForkedStack(1, 1, None, TOKEN, folder, folder / "log") as stack:
        stack.log = folder / "log"
        stack.at = {service.role: service.address for service in stack.services()}
        yield stack
        assert len(stack.services()) == 3


@contextmanager
def stream(stack, role, method):
    """Gives a function that sends, and the replies."""
    outbox, trust = queue.SimpleQueue(), stack.client.trust
    with trust.dial_blocking(stack.at[role]) as channel:
        stub = (BaseStationStub if role == "bs" else ClusterManagerStub)(channel)
        call = getattr(stub, method)(iter(outbox.get, None), timeout=60, metadata=trust.metadata)
        try:
            yield outbox.put, call
        finally:
            call.cancel()
            outbox.put(None)


def assignment(stack, attempt, **changes):
    fields = {
        "handshake": HANDSHAKE,
        "attempt_id": attempt,
        "scenario_json": json.dumps(SCENARIO),
        "stations": [Process(role="bs", id="test")],
        "managers": [Process(role="cm", id="cm", address=stack.at["cm"])],
    }
    return Order(assignment=Assignment(**fields | changes))


def refusal(call, code=grpc.StatusCode.INVALID_ARGUMENT):
    with pytest.raises(grpc.RpcError) as raised:
        list(call)
    assert raised.value.code() == code, raised.value
    return raised.value.details()


@contextmanager
def managing(stack, attempt):
    with stream(stack, "cm", "Work") as (order, work):
        order(assignment(stack, attempt))
        order(Order(start=next(work).state))
        yield work


@pytest.mark.parametrize(
    ("slot", "changes", "cause"),
    [
        (5, {}, "for slot 0"),
        (0, {"channel": [1, 0, 1]}, "channel should take 40 bytes, not 36"),
        (0, {"channel": [1, NAN, 1, 0]}, "channel holds"),
        (0, {"level": [1, 10]}, "level holds"),
        (0, {"level": [-1, 0]}, "level holds"),
        (0, {"multiplier": [0, 1]}, "multiplier holds"),
        (0, {"pattern": [2, 1]}, "no partition"),
        (0, {"pattern": [0, 99]}, "pattern holds"),
    ],
)
def test_a_manager_refuses_a_bad_report(guarded, request, slot, changes, cause):
    attempt = request.node.name
    with managing(guarded, attempt) as work, stream(guarded, "cm", "Exchange") as (send, call):
        send(ToManager(join=Join(attempt_id=attempt)))
        send(report(slot, **changes))
        assert cause in refusal(call)
        assert cause in refusal(work)


@pytest.mark.parametrize(("number", "values"), [(1, [NAN, 0]), (1, [-1, 0]), (1, [0]), (7, [0, 0])])
def test_a_manager_refuses_a_bad_round(guarded, request, number, values):
    attempt = request.node.name
    with managing(guarded, attempt), stream(guarded, "cm", "Exchange") as (send, call):
        send(ToManager(join=Join(attempt_id=attempt)))
        send(report())
        assert len(next(call).numbers) == 2 * (16 + 8)
        send(ToManager(round=number, interference=packed("d", values)))
        assert refusal(call)


def test_a_manager_leaves_when_a_station_that_it_does_not_await_is_lost(guarded):
    two = [Process(role="bs", id="silent"), Process(role="bs", id="gone")]
    with stream(guarded, "cm", "Work") as (order, work):
        order(assignment(guarded, "two", stations=two))
        order(Order(start=next(work).state))
        with stream(guarded, "cm", "Exchange") as (one, first):
            with stream(guarded, "cm", "Exchange") as (other, _):
                for index, send in enumerate((one, other)):
                    send(ToManager(join=Join(attempt_id="two", index=index)))
                    send(report(level=[1], multiplier=[1], channel=[1, 0]))
                next(first)
            assert "lost gone" in refusal(work, grpc.StatusCode.ABORTED)


def test_a_latecomer_finds_no_attempt(guarded):
    with stream(guarded, "cm", "Exchange") as (send, call):
        send(ToManager(join=Join(attempt_id="long ago")))
        assert "over" in refusal(call, grpc.StatusCode.CANCELLED)


@pytest.mark.parametrize(
    ("slot", "pattern", "more_slots", "cause"),
    [
        (3, [0, 1], 0, "for slot 0"),
        (0, [0], 0, "8 bytes, not 4"),
        (0, [1, 0], 0, "no partition"),
        (0, [0, -1], 0, "pattern holds"),
        (0, [0, 1], 1, "a report is due"),
        (0, [0, 1], 20, "no slot left"),
    ],
)
def test_a_station_refuses_a_bad_tick(guarded, request, slot, pattern, more_slots, cause):
    attempt = request.node.name
    with managing(guarded, attempt), stream(guarded, "bs", "Work") as (order, work):
        order(assignment(guarded, attempt))
        order(Order(start=next(work).state))
        assert next(work).queues == packed("i", [0, 0])
        order(Order(slot=slot, tick=Tick(pattern=packed("i", pattern), more_slots=more_slots)))
        assert cause in refusal(work)


@pytest.mark.parametrize("harm", ["type", "shape", "missing", "pattern"])
def test_a_station_refuses_a_bad_state(guarded, harm):
    with stream(guarded, "bs", "Work") as (order, work):
        order(assignment(guarded, harm))
        state = next(work).state
        array = state.arrays["station/pattern"]
        if harm == "missing":
            del state.arrays["user/ring"]
        elif harm == "shape":
            array.shape[0] = 2**40
        else:
            array.type, array.data = "|O" if harm == "type" else array.type, b"\x7f" * 16
        order(Order(start=state))
        assert "does not fit" in refusal(work)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"handshake": Handshake(protocol_version=99)}, "protocol 99"),
        ({"index": 4}, "index"),
        ({"scenario_json": "[1]"}, ""),
        ({"scenario_json": '{"slots": -1}'}, "slots"),
        ({"scenario_json": '{"network": {"sites": {"file": "sites.csv"}}}'}, "opens no paths"),
    ],
)
def test_a_worker_refuses_a_bad_assignment(guarded, changes, cause):
    with stream(guarded, "bs", "Work") as (order, work):
        order(assignment(guarded, "bad", **changes))
        assert cause in refusal(work)


def test_bytes_that_are_no_message_are_refused(guarded):
    trust = guarded.client.trust
    with trust.dial_blocking(guarded.at["bs"]) as channel:
        work = channel.stream_stream("/netmimo.v1.BaseStation/Work")
        assert refusal(work(iter([b"\xff" * 9]), timeout=60, metadata=trust.metadata))


def test_the_controller_refuses_a_bad_worker_or_checkpoint(guarded):
    trust = guarded.client.trust
    odd = controller_pb2.Registration(handshake=HANDSHAKE, process=Process(role="bs", id="x"))
    run = controller_pb2.RunRequest(
        handshake=HANDSHAKE, attempt_id="a", scenario_json=json.dumps(SCENARIO), checkpoint=b"junk"
    )
    with trust.dial_blocking(guarded.address) as channel:
        stub = controller_pb2_grpc.ControllerStub(channel)
        assert "host:port" in refusal(stub.Register(odd, metadata=trust.metadata))
        assert "checkpoint" in refusal(stub.Run(run, metadata=trust.metadata))


def test_both_the_token_and_a_certificate_are_needed(guarded, tmp_path):
    ours, strangers = guarded.client.trust.tls_dir, make_certificates(tmp_path)
    (strangers / "ca.pem").write_bytes((ours / "ca.pem").read_bytes())

    for token, folder in (("wrong", ours), (None, ours), (TOKEN, None), (TOKEN, strangers)):
        with pytest.raises(netmimo.NetmimoError, match="token" if folder is ours else "no answer"):
            ControllerClient(guarded.address, token, folder).services()


def test_every_service_has_health_and_reflection(guarded):
    trust = guarded.client.trust

    class WithToken(grpc.StreamStreamClientInterceptor):
        def intercept_stream_stream(self, continuation, details, requests):
            return continuation(details._replace(metadata=trust.metadata), requests)

    for role, name in {"bsc": "Controller", "cm": "ClusterManager", "bs": "BaseStation"}.items():
        with Trust(None, trust.tls_dir).dial_blocking(guarded.at[role]) as channel:
            health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
            listed = ProtoReflectionDescriptorDatabase(grpc.intercept_channel(channel, WithToken()))
            assert health.status == health.SERVING
            assert f"netmimo.v1.{name}" in listed.get_services()


def test_after_all_that_a_run_works_and_logs_carry_its_id(guarded):
    scenario = netmimo.Scenario(**SCENARIO)

    assert guarded.client.run(scenario, "run-7").digest == netmimo.run(scenario).digest

    entries = [json.loads(line) for line in guarded.log.read_text().splitlines()]
    assert {e["service"] for e in entries if e.get("run_id") == "run-7"} == {"bsc", "cm", "bs"}
