"""From a request's body to its answer, or to a job for the queue. All this is done aside."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from netmimo.check.describe import Description
from netmimo.errors import InputError
from netmimo.gateway.admission import layout_of, parse_request, validate
from netmimo.gateway.recorder import LAYOUT_FILE, SCENARIO_FILE
from netmimo.gateway.runners import NO_CONTROLLER
from netmimo.gateway.store import Job, Kind, Store, Ticket
from netmimo.gateway.sweeps import admit_sweep
from netmimo.rest import Layout, RunRequest, ScenarioRequest, SweepRequest


class Check(Description):
    layout: Layout


@dataclass(frozen=True)
class Admitted:
    """The arguments of `Store.add`."""

    ticket: Ticket
    files: dict[str, bytes]
    columns: dict[str, Any]


def check(body: bytes, store: Store) -> bytes:
    """A Check, as JSON."""
    roles = validate(parse_request(body, ScenarioRequest).scenario)
    return Check(**dict(roles.describe()), layout=layout_of(roles.setup)).model_dump_json().encode()


@dataclass(frozen=True)
class Application:
    """A request for a place in the queue."""

    kind: Kind
    body: bytes
    idempotency_key: str | None
    has_controller: bool

    def __call__(self, store: Store) -> Job | Admitted:
        """A repeat or a full queue is answered first, because the full check may be slow."""
        request = (
            parse_request(self.body, RunRequest)
            if self.kind == "run"
            else parse_request(self.body, SweepRequest)
        )
        text = json.dumps(request.model_dump(), sort_keys=True)
        ticket = Ticket(
            kind=self.kind,
            idempotency_key=self.idempotency_key or None,
            fingerprint=hashlib.sha256(text.encode()).hexdigest(),
        )
        if earlier := store.screen(ticket):
            return earlier
        scenario = request.scenario
        files = {SCENARIO_FILE: scenario.model_dump_json(exclude_unset=True).encode()}
        if isinstance(request, SweepRequest):
            lane, (total, facts) = "sweep", admit_sweep(request)
        else:
            roles = validate(scenario)
            if request.engine == "distributed" and not self.has_controller:
                raise InputError.at("engine", NO_CONTROLLER)
            files[LAYOUT_FILE] = layout_of(roles.setup).model_dump_json().encode()
            lane, total, estimate = request.engine, scenario.slots, roles.estimate
            facts = {
                "policy": scenario.policy.name,
                "recoveries": [],
                "headline": None,
                "warnings": [*filter(None, [estimate.slow]), *roles.warnings],
                "slow": estimate.slow,
                "estimated_memory_bytes": estimate.memory_bytes,
                "estimated_run_s": estimate.run_s,
            }
        columns = {"lane": lane, "name": scenario.name, "total": total, "facts": facts}
        return Admitted(ticket, files, columns)
