"""The figures of a run, each declared once, on its own field. They leave out the warm-up.

Results, intervals, warnings of drift, sweeps, criteria, tables, the terminal, REST and the
dashboard all follow from these. A new one needs a default, so that stored results still open.
"""

from typing import Annotated, Literal

from netmimo.arrays import Floats
from netmimo.results.air_figures import sinr_spread, spectral_efficiencies
from netmimo.results.delays import delay_percentile_s, on_time_share
from netmimo.results.figure import BPS, DB, INDEX, SECONDS, SHARE, Figure, Unit, declared_in
from netmimo.results.record import PacketCounts, Record, Spread
from netmimo.results.tally import Station, User


def _jain(values: Floats) -> float | None:
    # Equal values may round to just over 1.
    return min(values.sum() ** 2 / (values.size * (values @ values)), 1.0) if values.any() else None


def _delay_percentile(title: str, percent: int, summary: bool = False) -> Figure:
    return Figure(
        title,
        SECONDS,
        better="lower",
        of="delays",
        summary=summary,
        value=lambda group: delay_percentile_s(group, percent),
    )


class Figures(Record):
    """The start of a result."""

    format_version: Literal[1] = 1
    mean_queue_packets: Annotated[
        float,
        Figure(
            "Mean queue",
            Unit("packets"),
            ".3f",
            better="lower",
            of="queues",
            note="per user",
            ratio=lambda t: (t[User.QUEUE_PACKETS], t.slots, t.queues),
            drift=0.15,
        ),
    ]
    """For each user, at the start of a slot: the paper's "average delay". Users with a full
    buffer hold no packets and are left out, here and in the outage and the cost: if all have one,
    these are 0."""
    mean_delay_s: Annotated[
        float | None,
        Figure(
            "Mean delay",
            SECONDS,
            ",.1f",
            better="lower",
            of="delays",
            ratio=lambda t: (t[User.DELAY_SLOTS] * t.slot_s, t[User.DELIVERED]),
            drift=0.15,
        ),
    ]
    """In whole slots. Null if nothing was delivered, a backlog grows or packets are stuck."""
    p50_delay_s: Annotated[float | None, _delay_percentile("Median delay", 50)]
    p95_delay_s: Annotated[float | None, _delay_percentile("95th-percentile delay", 95)]
    p99_delay_s: Annotated[float | None, _delay_percentile("99th-percentile delay", 99, True)]
    delay_cdf: list[tuple[float, float]]
    """Points (delay in seconds, share of delivered and stuck packets that took no longer)."""
    drop_rate: Annotated[
        float,
        Figure(
            "Packets dropped",
            SHARE,
            ".2f",
            better="lower",
            of="packets",
            label="Dropped",
            note="of packets",
            ratio=lambda t: (t[User.DROPPED], t[User.ARRIVED]),
            value=lambda group: group.totals.drop_rate,
        ),
    ]
    throughput_bps: Annotated[
        float,
        Figure(
            "Throughput",
            BPS,
            ",.2f",
            better="higher",
            ratio=lambda t: (t[User.SENT_BITS], t.duration_s),
            quick=True,
        ),
    ]
    within_budget_share: Annotated[
        float | None,
        Figure(
            "Packets within the delay budget",
            SHARE,
            ".2f",
            better="higher",
            of="deadlines",
            label="On time",
            note="of packets",
            ratio=lambda t: (t[User.ON_TIME], t.decided_packets),
            value=on_time_share,
        ),
    ]
    """Packets delivered within `traffic.delay_budget_s` of their instant of arrival, over those
    delivered, dropped or queued for longer than that."""
    outage_probability: Annotated[
        float,
        Figure(
            "Queue outage probability",
            INDEX,
            better="lower",
            of="queues",
            summary=False,
            ratio=lambda t: (t[User.OUTAGE], t.slots, t.queues),
        ),
    ]
    """How often a queue is at `policy.outage_packets` or above."""
    mean_cost: Annotated[
        float,
        Figure(
            "Mean cost",
            better="lower",
            of="queues",
            summary=False,
            ratio=lambda t: (t[User.COST], t.slots, t.queues),
        ),
    ]
    """The paper's β f(Q) for each user, with the users' factors scaled to average 1."""
    sinr_db: Annotated[
        Spread | None,
        Figure("SINR", DB, ".1f", better="higher", summary=("p50",), value=sinr_spread),
    ] = None
    """Over transmissions: one for each user and slot in which it is sent something."""
    user_throughput_bps: Annotated[
        Spread | None,
        Figure(
            "User throughput",
            BPS,
            ",.2f",
            better="higher",
            label="Per user",
            summary=("mean", "p5"),
            spread_of="throughput_bps",
        ),
    ] = None
    """Of each user, over all users."""
    perceived_throughput_bps: Annotated[
        Spread | None,
        Figure(
            "Perceived throughput",
            BPS,
            ",.2f",
            better="higher",
            of="packets",
            label="Perceived",
            summary=("p5", "p50"),
            spread_of="perceived_throughput_bps",
        ),
    ] = None
    """A packet's bits over the time that it took, averaged for each user that had packets."""
    satisfied_share: Annotated[
        float | None,
        Figure(
            "Users satisfied",
            SHARE,
            ".1f",
            better="higher",
            of="deadlines",
            label="Satisfied",
            note="of users",
            value=lambda group: group.mean("satisfied"),
        ),
    ] = None
    """Users with more than 99% of their packets on time, of those whose packets had deadlines."""
    utilisation: Annotated[
        float | None,
        Figure(
            "Utilisation",
            SHARE,
            ".1f",
            note="of slots",
            ratio=lambda t: (t[Station.SENDING] / t.stations, t.slots),
        ),
    ] = None
    """The share of slots in which the mean station sends."""
    spectral_efficiency_bps_per_hz: Annotated[
        float | None,
        Figure(
            "Spectral efficiency",
            Unit("b/s/Hz per station"),
            ".3f",
            better="higher",
            label="Efficiency",
            ratio=lambda t: (t[User.SENT_BITS], t.duration_s, t.all_stations_hz),
            value=lambda group: spectral_efficiencies(group.setup, group.window).mean(),
            quick=True,
        ),
    ] = None
    """The throughput, over the bandwidth and the number of stations."""
    bler: Annotated[
        float | None,
        Figure(
            "Block error rate",
            SHARE,
            ".2f",
            better="lower",
            of="blocks",
            label="Block errors",
            note="of first transmissions",
            ratio=lambda t: (t[User.BLOCK_ERRORS], t[User.BLOCKS]),
            quick=True,
        ),
    ] = None
    """The share of first transmissions that failed. Null under `shannon`."""
    shared_data_bps: Annotated[
        float | None,
        Figure(
            "Shared user data",
            BPS,
            ",.2f",
            better="lower",
            label="Shared data",
            note="between sites",
            ratio=lambda t: (t[Station.SHARED_BITS], t.duration_s),
        ),
    ] = None
    """User data that crosses the backhaul: each bit delivered, once for each site that sent it
    other than its user's own."""
    fairness: Annotated[
        float | None,
        Figure(
            "Fairness",
            INDEX,
            ".3f",
            better="higher",
            note="by Jain's index of throughputs",
            value=lambda group: _jain(group.each("throughput_bps")),
        ),
    ] = None
    """Jain's index of the users' throughputs: 1 if all are equal, and 1 / users if one user gets
    everything. Null if nothing was sent."""


class ClassResult(Record):
    """The figures of `Result`, for the users of one traffic class."""

    # A field with a figure's name is filled as that figure is.
    name: str
    users: int
    mean_queue_packets: float | None
    """Null for full buffers."""
    mean_delay_s: float | None
    drop_rate: float
    throughput_bps: float
    within_budget_share: float | None
    satisfied_share: float | None
    user_throughput_bps: Spread
    perceived_throughput_bps: Spread | None
    packets: PacketCounts
    stable: bool
    starved_users: int
    out_of_coverage_users: int | None = None
    fairness: float | None = None


FIGURES = declared_in(Figures)
SPREADS = {
    name: figure
    for name, figure in FIGURES.items()
    if Figures.model_fields[name].annotation == Spread | None
}


def figures_in(model: type[Record]) -> dict[str, Figure]:
    """Those for which a record has a field of the same name, in the record's order."""
    return {name: FIGURES[name] for name in model.model_fields if name in FIGURES}
