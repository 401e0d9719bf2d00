"""A client for the gateway's HTTP API."""

import json
import os
import re
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import TypeAdapter, ValidationError

from netmimo.arguments import checked, require
from netmimo.errors import InputError, NetmimoError
from netmimo.rest import (
    LEARNED_FILE,
    MAX_BODY_BYTES,
    PACKETS_FILE,
    PACKETS_FORMAT,
    Engine,
    Health,
    Refusal,
    Run,
    Service,
    State,
    Sweep,
    Task,
)
from netmimo.results.archive import unpack
from netmimo.results.fields import Sample
from netmimo.results.result import Result
from netmimo.scenario.loader import ONLY_LOCALLY, ScenarioLike, as_scenario, embed_files

if TYPE_CHECKING:
    from netmimo.studies.sweeps.result import SweepResult

_Shape = TypeVar("_Shape")
_Task = TypeVar("_Task", bound=Task)
_POLL_S = 0.2
_RETRY_S = 0.5
_PROXY_STATUSES = (502, 503, 504)


class GatewayError(NetmimoError):
    """The gateway refused a request, or (with a `status` of None) could not be reached."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Client:
    """Runs scenarios behind a gateway. Bad input raises InputError, and all else NetmimoError.

    `token` defaults to $NETMIMO_TOKEN. A gateway that has never answered is reported at once.
    One that has may be restarting, so it gets `patience_s` to come back, as does a full queue.
    """

    @checked
    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        token: str | None = None,
        *,
        patience_s: float = 120.0,
    ) -> None:
        base = _parse_url(url)
        token = token or os.environ.get("NETMIMO_TOKEN")
        if token and not token.isprintable():
            raise InputError("the token holds a line break or another control character")
        if patience_s < 0:
            raise InputError(f"patience_s should be 0 or more, not {patience_s:g}")
        self._http = httpx.Client(
            base_url=base,
            headers={b"Authorization": f"Bearer {token}".encode()} if token else {},
            timeout=httpx.Timeout(30.0, connect=5.0),
            trust_env=base.host not in ("127.0.0.1", "localhost", "::1"),  # No proxy for those.
        )
        self._url = str(base.copy_with(userinfo=b"")).rstrip("/")
        self._patience_s, self._answered = patience_s, False

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    @checked
    def run(
        self,
        scenario: ScenarioLike | None = None,
        engine: Engine = "distributed",
        on_progress: Callable[[int], None] = lambda slots_done: None,
        on_accepted: Callable[[Run], None] = lambda run: None,
    ) -> Result:
        """Submit, wait and fetch the whole result. Ctrl-C cancels the run."""
        run = self.submit(scenario, engine)
        on_accepted(run)
        self._see_through(_path("runs", run.id), Run, lambda now: on_progress(now.slot))
        return self.result(run.id)

    @checked
    def submit(
        self,
        scenario: ScenarioLike | None = None,
        engine: Engine = "distributed",
        *,
        idempotency_key: str | None = None,
    ) -> Run:
        """Queue a run, sending the content of the files that it names."""
        if idempotency_key and not re.fullmatch("[!-~]+( [!-~]+)*", idempotency_key):
            raise InputError("idempotency_key should be printable ASCII")
        return self._post("v1/runs", Run, scenario, {"engine": engine}, idempotency_key)

    @checked
    def get(self, run_id: str) -> Run:
        return self._get(_path("runs", run_id), Run)

    @checked
    def wait(self, run_id: str, timeout_s: float | None = None) -> Run:
        """The run once it has ended, in whatever state. Raises TimeoutError."""
        return self._wait(_path("runs", run_id), Run, lambda now: None, timeout_s)

    @checked
    def result(self, run_id: str) -> Result:
        """With its series, packet records and learned state. A stopped run's is partial."""
        run = self.get(run_id)
        if run.result is None:
            raise NetmimoError(f"run {run.id} has no result: {run.error or f'it is {run.state}'}")
        bulk = {"series": self.series(run_id), "learned": self.download(run_id, LEARNED_FILE)}
        records = None
        if run.result.scenario.output.packet_records:
            _, records = unpack(*PACKETS_FORMAT, self.download(run_id, PACKETS_FILE))
        return run.result.model_copy(update=bulk | {"packet_records": records})

    @checked
    def series(self, run_id: str, after: int = 0) -> list[Sample]:
        """The samples so far, after this slot."""
        return self._get(f"{_path('runs', run_id)}/metrics?after={after}", list[Sample])

    @checked
    def download(self, run_id: str, name: str) -> bytes:
        """One of a run's files, such as `users.csv`."""
        return self._send("GET", _path("runs", run_id, "files", name)).content

    @checked
    def cancel(self, run_id: str) -> Run:
        return self._read(self._send("POST", _path("runs", run_id, "cancel")), Run)

    @checked
    def delete(self, run_id: str) -> None:
        self._send("DELETE", _path("runs", run_id))

    @checked
    def runs(self, state: State | None = None) -> Iterator[Run]:
        """All runs, newest first, each with its `headline` but without its `result`."""
        query: str | None = f"results=false&state={state}" if state else "results=false"
        while query:
            response = self._send("GET", f"v1/runs?{query}")
            yield from self._read(response, list[Run])
            query = response.links.get("next", {}).get("url", "").partition("?")[2]

    @checked
    def sweep(
        self,
        scenario: ScenarioLike | None = None,
        vary: Mapping[str, Iterable[Any]] | None = None,
        *,
        policies: Sequence[str] | str = (),
        seeds: int | Iterable[int] = 5,
        against: str | None = None,
        on_progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> "SweepResult":
        """Like `netmimo.sweep`, on the gateway's cores. Ctrl-C cancels it."""
        from netmimo.studies.sweeps.result import SweepResult

        names = [policies] if isinstance(policies, str) else list(policies)
        fields = {
            "vary": dict(vary or {}),
            "policies": [require("each of a gateway's policies", name, str) for name in names],
            "seeds": seeds,
            "against": against,
        }
        path = _path("sweeps", self._post("v1/sweeps", Sweep, scenario, fields, None).id)
        self._see_through(path, Sweep, lambda now: on_progress(now.runs_done, now.runs))
        return self._get(f"{path}/summary", SweepResult)

    def services(self) -> list[Service]:
        return self._get("v1/services", list[Service])

    @checked
    def health(self, engine: Engine = "distributed") -> Health:
        """Whether a run can start on that engine, and if not, what is missing."""
        return self._read(self._send("GET", f"healthz?engine={engine}", accept=503), Health)

    def _see_through(self, path: str, shape: type[_Task], show: Callable[[_Task], None]) -> None:
        try:
            task = self._wait(path, shape, show, None)
        except KeyboardInterrupt:
            with suppress(httpx.HTTPError):
                self._http.post(f"{path}/cancel", timeout=5.0)
            raise
        if task.state != "succeeded":
            ending = f"failed: {task.error}" if task.error else "was cancelled"
            raise NetmimoError(f"{shape.__name__.lower()} {task.id} {ending}")

    def _wait(
        self, path: str, shape: type[_Task], show: Callable[[_Task], None], timeout_s: float | None
    ) -> _Task:
        started_s = time.monotonic()
        while True:
            try:
                task = self._get(path, shape)
            except GatewayError as error:
                if error.status is None and self._answered:
                    error.args = (f"{error}; once it is back, see {self._url}/{path}",)
                raise
            show(task)
            if task.finished:
                return task
            what, waited_s = f"{shape.__name__.lower()} {task.id}", time.monotonic() - started_s
            if task.error:
                raise GatewayError(f"{what} is held up: {task.error}", 507)
            if timeout_s is not None and waited_s > timeout_s:
                raise TimeoutError(f"{what} is still {task.state} after {timeout_s:g} s")
            time.sleep(min(0.02 + waited_s / 10, _POLL_S))

    def _post(
        self,
        path: str,
        shape: type[_Shape],
        scenario: ScenarioLike | None,
        fields: dict[str, Any],
        key: str | None,
    ) -> _Shape:
        given = embed_files(as_scenario(scenario)).model_dump(mode="json", exclude_unset=True)
        body = json.dumps({"scenario": given, **fields}, default=_plain).encode()
        if len(body) > MAX_BODY_BYTES:
            replays = (given.get("channel") or {}).get("replay")
            raise InputError(
                f"with its files the scenario takes {len(body) / 2**20:.0f} MiB, and a gateway "
                f"accepts {MAX_BODY_BYTES >> 20} MiB; "
                + (ONLY_LOCALLY if replays else "gzip the large ones")
            )
        if not self._answered:  # Checking a large scenario takes long; finding nobody must not.
            self.health("local")
        # With a key, sending it again after a lost answer cannot start a second run.
        headers = {"Content-Type": "application/json", "Idempotency-Key": key or uuid.uuid4().hex}
        timeout = httpx.Timeout(600.0, connect=5.0)
        return self._read(
            self._send("POST", path, content=body, headers=headers, timeout=timeout), shape
        )

    def _get(self, path: str, shape: type[_Shape]) -> _Shape:
        return self._read(self._send("GET", path), shape)

    def _send(self, method: str, path: str, accept: int = 200, **options: Any) -> httpx.Response:
        deadline_s = time.monotonic() + self._patience_s
        while True:
            pause_s = _RETRY_S
            try:
                response = self._http.request(method, path, **options)
            except httpx.RequestError as cause:
                hint = "" if self._answered else "; `netmimo up` starts one"
                why = str(cause) or type(cause).__name__
                error = GatewayError(f"cannot reach a gateway at {self._url}: {why}{hint}")
            else:
                if response.is_success or response.status_code == accept:
                    self._answered = True
                    return response
                error = self._refusal(response)
                if error.status not in (429, *_PROXY_STATUSES):
                    raise error
                if (asked := response.headers.get("retry-after", "")).isdecimal():
                    pause_s = max(float(asked), pause_s)
            if not self._answered or time.monotonic() + pause_s > deadline_s:
                raise error
            time.sleep(pause_s)

    def _refusal(self, response: httpx.Response) -> GatewayError:
        status = response.status_code
        try:
            refusal = Refusal.model_validate_json(response.content)
        except ValidationError:
            return GatewayError(f"{self._url} answered {status}; is it a netmimo gateway?", status)
        if status in (413, 422):
            error = InputError(refusal.detail)
            error.problems = tuple((problem.key, problem.message) for problem in refusal.problems)
            raise error
        return GatewayError(f"{self._url} answered {status}: {refusal.detail}", status)

    def _read(self, response: httpx.Response, shape: type[_Shape]) -> _Shape:
        try:
            return TypeAdapter(shape).validate_json(response.content)
        except ValidationError as error:
            where = ".".join(map(str, error.errors()[0]["loc"])) or "the body"
            raise GatewayError(
                f"cannot read the answer of {self._url} ({where}); "
                "it is not a netmimo gateway, or a newer one than this client",
                response.status_code,
            ) from None


def _parse_url(text: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, UnicodeError):
        url = httpx.URL(text if "://" in text else f"http://{text}")
        if url.scheme in ("http", "https") and url.host and 0 < (url.port or 80) < 2**16:
            return url
    raise InputError(f"{text!r} is not a gateway's URL, such as http://127.0.0.1:8000")


def _path(*parts: str) -> str:
    return "/".join(["v1", *(quote(part, safe="").replace(".", "%2E") for part in parts)])


def _plain(value: Any) -> Any:
    """NumPy's values, and ranges and the like, in the form that JSON has."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Iterable):
        return list(islice(value, MAX_BODY_BYTES // 64))  # A gateway refuses so many anyway.
    raise InputError(f"{value!r} cannot be sent to a gateway, which takes plain data")
