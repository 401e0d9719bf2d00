"""The fields of a run's result, after those of `figures.py`. Averages leave out the warm-up unless
a field says otherwise.

A new field needs a default, so that stored results still open. It leaves `format_version` alone.
"""

from typing import Any, Literal

from pydantic import Field

from netmimo.results.figures import ClassResult as ClassResult
from netmimo.results.figures import Figures
from netmimo.results.record import PacketCounts as PacketCounts
from netmimo.results.record import Record as Record
from netmimo.results.record import Spread as Spread
from netmimo.scenario.schema import Scenario

MAX_PATHS = 250_000


class UserResult(Record):
    # A field with the name of a figure, other than a spread, is filled as that figure is.
    user: int
    name: str
    station: int
    x_m: float
    y_m: float
    mean_queue_packets: float
    mean_delay_s: float | None
    drop_rate: float
    throughput_bps: float
    within_budget_share: float | None
    outage_probability: float
    packets: PacketCounts
    stable: bool | None = None
    """False if this user's backlog was still growing; it then has no mean delay."""
    starved: bool | None = None
    """It had packets, and received none of them and under a fifth of the bits offered."""
    out_of_range_share: float | None = None
    """Of the slots in which it had packets: those in which the NR link could not serve it."""
    out_of_coverage: bool | None = None
    """It was out of range in most of those slots. Both are null under `shannon`."""
    indoor: bool | None = None
    """Behind a building's wall."""
    traffic_class: str | None = None
    """The name of its class in `traffic.classes`."""
    saturated: bool | None = None
    """It has a full buffer, and so no packets, queue or delay."""
    perceived_throughput_bps: float | None = None
    """The mean over its packets of their bits over the time that they took."""
    satisfied: bool | None = None
    """More than 99% of its packets were on time. Null if none had a deadline."""
    sinr_db: float | None = None
    """The mean over its transmissions."""
    bler: float | None = None
    """Of its first transmissions. Null under `shannon`."""
    height_m: float | None = None
    """Above the ground, an indoor user's floor included. Null if a file of gains gives none."""
    line_of_sight: list[bool] | None = None
    """To each site. Null without a law of TR 38.901, or past `MAX_PATHS` users × sites."""


class StationResult(Record):
    station: int
    name: str
    x_m: float
    y_m: float
    mean_power_w: float
    budget_w: float
    multiplier_per_w: float
    """At the end of the run."""
    mean_cluster_size: float
    """Under serving sets: the size of the largest set that it is in, or 1."""
    mean_power_ci95_w: float | None = None
    """Half the width of the 95% interval of `mean_power_w`, or null if too short to tell."""
    site: int | None = None
    """The sectors of one site share it."""
    azimuth_deg: float | None = None
    """Of a sector's boresight, clockwise from north. Null for an omnidirectional station."""
    utilisation: float | None = None
    """The share of slots in which it sends."""
    spectral_efficiency_bps_per_hz: float | None = None
    """The throughput of its own users, over the bandwidth."""
    height_m: float | None = None
    """Above the ground. Null if neither the scenario nor its law gives one."""


class LinkLoad(Record):
    messages_per_slot: float
    bytes_per_slot: float


class Rounds(Record):
    mean_rounds: float
    unsettled_slots: int
    """Slots that reached `backhaul.max_rounds` first."""


class Approximations(Record):
    sparse_interference: bool
    windowed_pattern_search: bool


class Latency(Record):
    """Wall-clock time of a slot's control loop, within 2%, over the whole run."""

    p50_s: float
    p95_s: float
    p99_s: float
    overrun_share: float
    """Of slots that took longer than `slot_s`."""


class Recovery(Record):
    """A real process was lost, and the run went back to a checkpoint."""

    role: str
    cause: str
    failed_slot: int
    resumed_slot: int
    downtime_s: float


class WireLoad(Record):
    """What processes really sent on one kind of link, after warm-up."""

    messages_per_slot: float
    payload_bytes_per_slot: float
    """The numbers alone, which is what `signalling` counts."""
    bytes_per_slot: float
    """The encoded messages."""


class Sample(Record):
    """A point of the time series. Means are over the slots since the previous point."""

    slot: int
    """Slots done."""
    mean_queue_packets: float
    mean_delay_s: float | None
    drop_rate: float
    throughput_bps: float
    queue_packets: list[int]
    """Of each user, now."""
    cluster: list[int]
    """For each station, the lowest-numbered station of its cluster in the last slot."""
    power_w: list[float]
    multiplier_per_w: list[float]
    potential: list[float] | None
    """The users' mean potential at each queue length, in their present clusters."""
    serving: list[list[int]] | None = None
    """Each user's serving stations, where the policy chooses sets that differ. Every station is
    then a `cluster` of its own."""


class ResultFields(Figures):
    """A `Result` without its methods, which is all that tables, plots and exports need."""

    transmissions: int | None = None
    sinr_percentiles_db: list[float] = []
    """The SINR at 0, 1, 2 and so on to 100% of `transmissions`."""
    intervals: dict[str, float | None] | None = None
    """For each mean, by its key: half the width of its 95% interval within this run, or
    null if the run is too short to tell."""
    stable: bool | None = None
    """False when a backlog is still growing, so that no mean delay exists."""
    starved_users: int | None = None
    """How many of `users` are `starved`."""
    out_of_coverage_users: int | None = None
    """How many of `users` are `out_of_coverage`. They count in every other figure too."""
    packets: PacketCounts
    classes: list[ClassResult] = []
    """One for each of `traffic.classes` that has users."""
    users: list[UserResult]
    stations: list[StationResult]
    wrap_shifts_m: list[tuple[float, float]] | None = None
    """East and north to each copy of a wrapped layout, and empty if it is not wrapped. Null if
    positions were made up from a file of gains or channels."""
    signalling: dict[str, LinkLoad]
    """By kind of link, as if every station and cluster had its own process."""
    qsiwfa: Rounds
    rank_deficient_users: int
    """Times that zero forcing had to leave a user out, over the whole run."""
    approximations: Approximations
    chosen_options: dict[str, str] | None = None
    """What each of the policy's options that were left at `auto` came to."""
    slots_run: int
    """Fewer than the scenario's if the run was stopped."""
    digest: str
    engine: Literal["local", "distributed"]
    slots_per_s: float
    latency: Latency | None
    wire: dict[str, WireLoad] | None = None
    processes: dict[str, int] | None = None
    """How many of each role ended the run, on the distributed engine."""
    recoveries: list[Recovery] = []
    scenario: Scenario
    version: str
    warnings: list[str]

    # Too bulky for the summary: `to_dict` leaves these out.
    series: list[Sample] = Field(default=[], exclude=True, repr=False)
    packet_records: dict[str, Any] | None = Field(default=None, exclude=True, repr=False)
    """Arrays `user`, `arrival_s`, `size_bits`, `delay_s` (NaN unless delivered), `dropped`,
    `instant_s` (the true arrival, where `arrival_s` is the end of its slot), `left_s` (NaN while
    queued), `sent_bits`, and `warmup` (it left before the measured slots, so no mean counts it)."""
    learned: bytes | None = Field(default=None, exclude=True, repr=False)
    """The file that `policy.start_from` reads."""

    @property
    def saturated(self) -> bool:
        """Whether every user has a full buffer, so that there are no packets."""
        return all(user.saturated for user in self.users)
