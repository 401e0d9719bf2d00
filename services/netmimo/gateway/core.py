"""The gateway without its HTTP: the store, the lanes that work through it, and the BSC."""

from collections.abc import Callable
from dataclasses import asdict

from netmimo.errors import NetmimoError
from netmimo.gateway.aside import Desk, prepare
from netmimo.gateway.intake import Application
from netmimo.gateway.runners import NO_CONTROLLER, DistributedRunner, LocalRunner
from netmimo.gateway.scheduler import Runner, Scheduler
from netmimo.gateway.settings import Settings
from netmimo.gateway.store import Job, Kind, Store
from netmimo.gateway.sweeps import SweepRunner
from netmimo.rest import Engine, Health, Service
from netmimo.version import __version__

ROLES = ("bsc", "cm", "bs")
DESKS = ("run", "sweep", "check", "download")
"""The kinds of request that may be slow. None waits for another kind."""


class Gateway:
    """Every method may block, and may be called from any thread."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._controller = None
        if settings.bsc:
            from netmimo.engine.distributed import ControllerClient

            self._controller = ControllerClient(settings.bsc, settings.token, settings.tls_dir)
        self.store = Store(settings.data_dir, settings.max_queued)
        prepare()
        self.desks = {name: Desk(self.store) for name in DESKS}
        runners: dict[str, Runner] = {
            "local": LocalRunner(self.store),
            "distributed": DistributedRunner(self.store, self._controller),
            "sweep": SweepRunner(self.store),
        }
        self.scheduler = Scheduler(self.store, runners)

    def close(self) -> None:
        self.scheduler.close()
        self.store.close()

    def submit(
        self, kind: Kind, body: bytes, idempotency_key: str | None, unwanted: Callable[[], bool]
    ) -> Job:
        application = Application(kind, body, idempotency_key, self._controller is not None)
        found = self.desks[kind].do(application, unwanted)
        if isinstance(found, Job):
            return found
        job = self.store.add(found.ticket, found.files, **found.columns)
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
