"""The gateway without its HTTP: the store, the lanes that work through it, and the BSC."""

import hashlib
import json
from dataclasses import asdict

from netmimo import __version__
from netmimo.errors import InputError, NetmimoError
from netmimo.gateway.admission import layout_of, validate
from netmimo.gateway.models import Engine, Health, RunRequest, Service, SweepRequest
from netmimo.gateway.recorder import LAYOUT_FILE, SCENARIO_FILE
from netmimo.gateway.runners import NO_CONTROLLER, DistributedRunner, LocalRunner
from netmimo.gateway.scheduler import Runner, Scheduler
from netmimo.gateway.settings import Settings
from netmimo.gateway.store import Job, Store, Ticket
from netmimo.gateway.sweeps import SweepRunner, admit_sweep

ROLES = ("bsc", "cm", "bs")


class Gateway:
    """Every method may block, and may be called from any thread."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._controller = None
        if settings.bsc:
            from netmimo.engine.distributed.client import ControllerClient

            self._controller = ControllerClient(settings.bsc, settings.token, settings.tls_dir)
        self.store = Store(settings.data_dir, settings.max_queued)
        self.sweeps = SweepRunner(self.store)
        runners: dict[str, Runner] = {
            "local": LocalRunner(self.store),
            "distributed": DistributedRunner(self.store, self._controller),
            "sweep": self.sweeps,
        }
        self.scheduler = Scheduler(self.store, runners)

    def close(self) -> None:
        self.scheduler.close()
        self.store.close()

    def submit(self, request: RunRequest | SweepRequest, idempotency_key: str | None) -> Job:
        """A repeat or a full queue is answered first, because the full check may be slow."""
        text = json.dumps(request.model_dump(), sort_keys=True)
        ticket = Ticket(
            kind="run" if isinstance(request, RunRequest) else "sweep",
            idempotency_key=idempotency_key or None,
            fingerprint=hashlib.sha256(text.encode()).hexdigest(),
        )
        if earlier := self.store.screen(ticket):
            return earlier
        scenario = request.scenario
        files = {SCENARIO_FILE: scenario.model_dump_json(exclude_unset=True).encode()}
        if isinstance(request, SweepRequest):
            lane, (total, facts) = "sweep", admit_sweep(request)
        else:
            files[LAYOUT_FILE] = layout_of(validate(scenario).setup).model_dump_json().encode()
            if request.engine == "distributed" and self._controller is None:
                raise InputError.at("engine", NO_CONTROLLER)
            lane, total = request.engine, scenario.slots
            facts = {"policy": scenario.policy.name, "recoveries": [], "headline": None}
        job = self.store.add(ticket, files, lane=lane, name=scenario.name, total=total, facts=facts)
        self.scheduler.wake()
        return job

    def delete(self, job: Job) -> None:
        self.store.delete(job)
        self.scheduler.wake()  # A lane may be waiting for the space.

    def services(self) -> list[Service]:
        try:
            return self._registered()
        except NetmimoError:
            return []

    def health(self, engine: Engine) -> Health:
        missing: list[str] = []
        reasons: list[str] = []
        if engine == "distributed":
            try:
                live = {service.role for service in self._registered()}
            except NetmimoError as error:
                live, reasons = set(), [str(error)]
            if missing := [role for role in ROLES if role not in live]:
                reasons.insert(0, f"missing: {', '.join(missing)}")
        if troubles := list(self.scheduler.troubles.values()):
            missing, reasons = [*missing, "store"], [*reasons, troubles[0]]
        detail = "; ".join(reasons) or "ready"
        return Health(ready=not missing, missing=missing, detail=detail, version=__version__)

    def _registered(self) -> list[Service]:
        if self._controller is None:
            raise NetmimoError(NO_CONTROLLER)
        return [Service(**asdict(info)) for info in self._controller.services()]
