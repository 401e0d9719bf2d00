"""Running a scenario on the services. The caller holds the checkpoints, so recovery lives here."""

import queue
import secrets
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from netmimo.engine.callbacks import Callbacks
from netmimo.engine.roles import Roles
from netmimo.engine.trial.verdict import judge_by_trial
from netmimo.errors import NetmimoError, PolicyError
from netmimo.proto import controller_pb2 as api
from netmimo.proto.controller_pb2_grpc import ControllerStub
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.fields import Latency, Recovery, Sample, WireLoad
from netmimo.results.result import Result
from netmimo.rpc.parts import TAKES_PARTS, Joiner, split
from netmimo.rpc.streams import REFUSALS, LostError
from netmimo.rpc.transport import HANDSHAKE, ProtocolError, Trust, require_room
from netmimo.scenario.loader import embed_files
from netmimo.scenario.schema import Scenario

PATIENCE_S = 30
STALL_S = 330  # A little longer than a stuck service takes to end itself.
_POLL_S, _CALL_S, _OWN_PAUSE_S = 0.2, 3, 2


@dataclass(frozen=True)
class ServiceInfo:
    role: str
    id: str
    address: str
    host_name: str
    pid: int


class ControllerClient:
    """Blocking, and safe to share between threads."""

    def __init__(self, address: str, token: str | None = None, tls_dir: Path | None = None) -> None:
        self.address, self.trust = address, Trust(token, tls_dir)

    def services(self) -> list[ServiceInfo]:
        try:
            with self.trust.dial_blocking(self.address) as channel:
                listed = ControllerStub(channel).ListProcesses(
                    HANDSHAKE, timeout=_CALL_S, metadata=self.trust.metadata
                )
        except grpc.RpcError as error:
            raise NetmimoError(f"no answer from bsc at {self.address}: {error.details()}") from None
        return [ServiceInfo(p.role, p.id, p.address, p.host_name, p.pid) for p in listed.processes]

    def run(
        self,
        scenario: Scenario,
        run_id: str = "",
        callbacks: Callbacks | None = None,
        resume: Checkpoint | None = None,
        on_recovery: Callable[[Recovery], None] = lambda recovery: None,
    ) -> Result:
        """After each loss, go back to the last checkpoint. Gives up after PATIENCE_S of them."""
        roles = Roles(embed_files(scenario))  # The services open no paths.
        return _Run(self, roles, run_id, callbacks or Callbacks(), resume, on_recovery).finish()


class _Run:
    def __init__(
        self,
        client: ControllerClient,
        roles: Roles,
        run_id: str,
        callbacks: Callbacks,
        resume: Checkpoint | None,
        on_recovery: Callable[[Recovery], None],
    ) -> None:
        self._client, self._roles, self._callbacks, self._on_recovery = (
            client,
            roles,
            callbacks,
            on_recovery,
        )
        self._verdict = judge_by_trial(roles)
        self._request = api.RunRequest(
            following=self._verdict.following,
            handshake=HANDSHAKE,
            run_id=run_id,
            scenario_json=roles.setup.scenario.model_dump_json(exclude_unset=True),
            checkpoint=resume.to_bytes() if resume else b"",
            checkpoint_every_s=callbacks.checkpoint_every_s,
        )
        self._saved_slot = self._slot = resume.slot if resume else 0
        self._series: dict[int, Sample] = {}
        self._recoveries: list[Recovery] = []
        self._loss: LostError | None = None  # The first since the last slot was done.
        self._heard_s = time.monotonic()

    def finish(self) -> Result:
        deadline_s, furthest = None, -1
        if self._verdict.refusal:
            self._refuse_unsound(self._live_managers())
        while True:
            try:
                return self._result(self._attempt())
            except LostError as loss:
                self._loss = self._loss or loss
                # A slot that ends its process each time must not be tried for ever.
                if deadline_s is None or self._slot > furthest:
                    deadline_s, furthest = time.monotonic() + PATIENCE_S, self._slot
                if self._callbacks.should_stop():
                    raise NetmimoError(str(loss)) from None
                if time.monotonic() > deadline_s:
                    raise NetmimoError(
                        f"the run waited {PATIENCE_S} s in vain for a working {loss.role}: "
                        + "; ".join(dict.fromkeys(map(str, (self._loss, loss))))
                    ) from None
                time.sleep(_POLL_S)

    def _live_managers(self) -> int:
        try:
            return sum(service.role == "cm" for service in self._client.services())
        except NetmimoError:  # The run waits for the controller, and is judged at its end.
            return 1

    def _refuse_unsound(self, managers: int) -> None:
        verdict, name = self._verdict, self._roles.setup.scenario.policy.name
        if verdict.refusal and managers >= verdict.refused_managers:
            raise PolicyError(f"policy {name!r} cannot run on these services: {verdict.refusal}")

    def _attempt(self) -> api.End:
        self._request.attempt_id = secrets.token_hex(8)
        require_room(len(self._request.checkpoint) + len(self._request.scenario_json.encode()))
        with closing(self._events()) as events:
            for event in events:
                kind = event.WhichOneof("kind")
                if kind == "loss":
                    raise LostError(event.loss.role, event.loss.cause)
                self._note_progress(event.slot)
                if kind == "end":
                    return event.end
                if kind == "sample":
                    self._series[event.slot] = sample = _sample(event.slot, event.sample)
                    self._callbacks.on_sample(sample)
                elif kind == "checkpoint":
                    self._request.checkpoint, self._saved_slot = event.checkpoint, event.slot
                    if self._callbacks.on_checkpoint:
                        self._callbacks.on_checkpoint(Checkpoint.from_bytes(event.checkpoint))
        raise LostError("bsc", "the controller ended the attempt early")

    def _note_progress(self, slot: int) -> None:
        now_s = time.monotonic()
        if self._loss is not None:
            recovery = Recovery(
                role=self._loss.role,
                cause=str(self._loss),
                failed_slot=self._slot,
                resumed_slot=self._saved_slot,
                downtime_s=now_s - self._heard_s,
            )
            self._recoveries.append(recovery)
            self._on_recovery(recovery)
        self._loss, self._slot, self._heard_s = None, slot, now_s

    def _events(self) -> Generator[api.RunEvent, None, None]:
        """The attempt's events. Between them, passes on a wish to stop and watches for silence."""
        client, stopping = self._client, False
        inbox = queue.Queue[api.RunEvent | grpc.RpcError | None](256)
        asked_s = woken_s = event_s = time.monotonic()

        def upload(request: bytes) -> Iterator[bytes]:
            nonlocal event_s
            for part in split(request):
                yield part
                event_s = time.monotonic()

        with client.trust.dial_blocking(client.address) as channel:
            stub = ControllerStub(channel)
            run: Any = channel.stream_stream("/netmimo.v1.Controller/Run")
            metadata = (*client.trust.metadata, TAKES_PARTS)
            call = run(upload(self._request.SerializeToString()), metadata=metadata)
            threading.Thread(target=_pump, args=(call, inbox), daemon=True).start()
            paused_s = -float("inf")
            try:
                while True:
                    try:
                        item = inbox.get(timeout=_POLL_S)
                        event_s = time.monotonic()
                    except queue.Empty:
                        item = api.RunEvent()
                    if (now_s := time.monotonic()) - woken_s > _OWN_PAUSE_S:
                        paused_s = now_s
                    if isinstance(item, grpc.RpcError):
                        raise self._explain(item, now_s - paused_s < _OWN_PAUSE_S)
                    if item is None:
                        return
                    if item.slot or item.HasField("loss"):
                        yield item
                    elif now_s - event_s > STALL_S:
                        raise NetmimoError(f"no slot ended within {STALL_S} s")
                    if now_s - asked_s > _POLL_S / 2 and not stopping:
                        asked_s, stopping = (
                            now_s,
                            self._callbacks.should_stop() and self._stop(stub),
                        )
                    woken_s = time.monotonic()
            finally:
                call.cancel()
                with suppress(queue.Empty):  # Or the pump would wait for room for ever.
                    while True:
                        inbox.get_nowait()

    def _stop(self, stub: ControllerStub) -> bool:
        try:
            request = api.StopRequest(attempt_id=self._request.attempt_id)
            stub.Stop(request, timeout=_CALL_S, metadata=self._client.trust.metadata)
        except grpc.RpcError:
            return False
        return True

    def _explain(self, error: grpc.RpcError, was_paused: bool) -> Exception:
        if error.code() in REFUSALS:
            return NetmimoError(error.details())
        if was_paused:
            return LostError("gateway", "lost the gateway, which stood still")
        return LostError("bsc", f"lost bsc at {self._client.address}: {error.details()}")

    def _result(self, end: api.End) -> Result:
        final, slots = Checkpoint.from_bytes(end.checkpoint), end.measured_slots
        timed = {name: getattr(end.latency, name) for name in Latency.model_fields}
        self._refuse_unsound(end.processes["cm"])
        result = self._roles.result(
            final,
            self._verdict.following,
            engine="distributed",
            slots_per_s=end.slots_per_s,
            latency=Latency(**timed) if end.HasField("latency") else None,
            series=[self._series[slot] for slot in sorted(self._series) if slot <= final.slot],
            warnings=[*self._verdict.warnings, *end.warnings],
        )
        wire = {
            kind: WireLoad(
                messages_per_slot=sent.messages / slots,
                payload_bytes_per_slot=sent.payload_bytes / slots,
                bytes_per_slot=sent.encoded_bytes / slots,
            )
            for kind, sent in sorted(end.sent.items())
            if slots
        }
        facts = {"wire": wire or None, "processes": dict(sorted(end.processes.items()))}
        return result.model_copy(update=facts | {"recoveries": self._recoveries})


def _pump(call: Iterator[bytes], inbox: queue.Queue[Any]) -> None:
    """An empty event tells that a large message is on its way."""
    joiner = Joiner()
    try:
        for data in call:
            inbox.put(api.RunEvent.FromString(joiner.add(data) or b""))
        inbox.put(None)
    except (DecodeError, ProtocolError):  # Like a stream that ends early.
        inbox.put(None)
    except grpc.RpcError as error:
        inbox.put(error)


def _sample(slot: int, message: api.Sample) -> Sample:
    names = Sample.model_fields.keys() - {"slot", "serving"}
    fields = {name: getattr(message, name) for name in names}
    fields["mean_delay_s"] = message.mean_delay_s if message.HasField("mean_delay_s") else None
    fields["potential"] = list(message.potential) or None
    fields["serving"] = [list(each.stations) for each in message.serving] or None
    return Sample(slot=slot, **fields)
