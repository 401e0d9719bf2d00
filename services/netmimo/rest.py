"""The shapes of the HTTP API, shared by the gateway and its client."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from netmimo.results.fields import Recovery
from netmimo.results.figure import Better, Subject
from netmimo.results.record import Record
from netmimo.results.result import Result
from netmimo.scenario.schema import Scenario, Section

Engine = Literal["distributed", "local"]
State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED = ("queued", "running")

MAX_BODY_BYTES = 32 * 2**20
MAX_SWEEP_RUNS = 2_000

LEARNED_FILE = "learned.npz"
PACKETS_FILE = "packets.npz"
PACKETS_FORMAT = ("packet records", 1)


class ScenarioRequest(Section):
    scenario: Scenario = Scenario()
    """Every key is optional. Files come inside it, as `content` or `content_base64`."""


class RunRequest(ScenarioRequest):
    engine: Engine = "distributed"
    """`local` runs beside the gateway and needs no other service."""


class SweepRequest(ScenarioRequest):
    vary: dict[str, Annotated[list[Any], Field(min_length=1, max_length=MAX_SWEEP_RUNS)]] = {}
    """Values for each dotted scenario key. Every combination is run."""
    policies: list[Annotated[str, Field(max_length=500)]] = Field(default=[], max_length=100)
    """Names, each perhaps with `+mute` or `+KEY=VALUE`. By default the scenario's policy."""
    seeds: Annotated[int, Field(ge=1, le=MAX_SWEEP_RUNS)] | list[int] = 5
    """A list, or how many, counting up from the scenario's seed."""
    against: str | None = Field(default=None, max_length=500)
    """The policy that the others are paired with."""


class Problem(Record):
    key: str
    """A dotted scenario key, or a field or parameter of the request. Empty if none applies."""
    message: str


class Refusal(Record):
    detail: str
    problems: list[Problem] = []


class Task(Record):
    id: str
    name: str
    """The scenario's."""
    state: State
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: str | None
    """Why it failed or, while unfinished, why the gateway cannot save its progress."""
    warnings: list[str] = []
    """What was known when it was accepted, such as that it is slow. A result has its own."""

    @property
    def finished(self) -> bool:
        return self.state not in UNFINISHED


class Headline(Record):
    """The result's main figures, for lists."""

    mean_queue_packets: float
    mean_delay_s: float | None
    p99_delay_s: float | None
    drop_rate: float
    throughput_bps: float
    digest: str
    saturated: bool = False
    """Every user has a full buffer, so only the throughput tells anything."""


class Run(Task):
    engine: Engine
    policy: str
    slot: int
    """Slots done. It goes back after a recovery."""
    slots: int
    recoveries: list[Recovery]
    headline: Headline | None
    estimated_memory_bytes: int | None = None
    estimated_run_s: float | None = None
    """As `/v1/check` gives them, for the local engine."""
    slow: str | None = None
    """The one of `warnings` that says it will take long, if it will."""
    result: Result | None = None
    """Of a cancelled or failed run, it covers only the first `slots_run` slots."""


class Sweep(Task):
    policies: list[str]
    vary: dict[str, list[Any]]
    seeds: list[int]
    runs_done: int
    runs: int


class StationPlace(Record):
    station: int
    name: str
    x_m: float
    y_m: float
    budget_w: float
    neighbours: list[int]
    site: int | None = None
    """The sectors of one site share it. This and the rest are null in older runs."""
    azimuth_deg: float | None = None
    """Clockwise from north. Null for an omnidirectional station."""
    cell_xy_m: tuple[float, float] | None = None
    """The middle of its cell, which for a sector lies ahead of the mast."""


class UserPlace(Record):
    user: int
    name: str
    station: int
    x_m: float
    y_m: float
    saturated: bool = False
    """It has a full buffer, and so no packets to count."""


class Layout(Record):
    """What a map of a run needs, in the order of a sample's lists."""

    stations: list[StationPlace]
    users: list[UserPlace]
    cell_radius_m: float | None
    """Null unless the cells are hexagons."""
    sketched: bool
    """Whether positions were made up from a gain matrix, for drawing only."""
    buffer_packets: int | None
    """Null for a buffer in bytes."""
    levels: int
    """The last queue length, or level of backlog, in a sample's `potential`."""
    slot_s: float
    warmup_slots: int


class Preset(Record):
    name: str
    description: str
    scenario: Scenario


class PolicyInfo(Record):
    name: str
    summary: str
    options: dict[str, bool | int | float | str]
    """The keys that it accepts under `policy.options`, with their defaults."""


class FigureInfo(Record):
    key: str
    """A field of a result or a column of a sweep's rows, such as `user_throughput_bps.p5`."""
    title: str
    description: str
    unit: str
    """Empty for a pure number."""
    share: bool
    """It is shown as a percentage."""
    better: Better | None
    of: Subject
    """What it measures."""
    needs_packets: bool
    """It means nothing when every user has a full buffer."""
    grows: bool
    """With the length of a run that is not stable."""
    summary: bool
    """Summaries show it unasked."""
    in_result: bool
    """False if only a sweep's rows have it."""
    in_classes: bool
    spread: bool
    """It is a whole spread, whose parts are listed too."""
    spread_of: str | None
    """For a spread over users, the field of each user."""


class Service(Record):
    model_config = ConfigDict(extra="allow")

    role: Literal["bsc", "cm", "bs"]
    id: str
    address: str


class Health(Record):
    ready: bool
    missing: list[str]
    """Roles without a live process, and `store` while the gateway cannot save."""
    detail: str
    version: str
