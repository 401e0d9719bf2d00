"""The scenario: every key, with its default, limits and meaning."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from netmimo.errors import InputError
from netmimo.scenario.csi_keys import CsiSettings as CsiSettings
from netmimo.scenario.file_keys import GainSource as GainSource
from netmimo.scenario.file_keys import SiteSource as SiteSource
from netmimo.scenario.file_keys import Source as Source
from netmimo.scenario.file_keys import TraceSource as TraceSource
from netmimo.scenario.file_keys import UserSource as UserSource
from netmimo.scenario.idle import COUNTS, RESTATED, Idle, under, when
from netmimo.scenario.radio_keys import ChannelSettings as ChannelSettings
from netmimo.scenario.radio_keys import NetworkSettings as NetworkSettings
from netmimo.scenario.section import MAX_CELLS as MAX_CELLS
from netmimo.scenario.section import MAX_SLOTS as MAX_SLOTS
from netmimo.scenario.section import MAX_USERS as MAX_USERS
from netmimo.scenario.section import Section as Section
from netmimo.scenario.traffic_keys import TrafficSettings as TrafficSettings

_NR_ONLY = Idle(under("link.model", "shannon"))


class RadioLinkSettings(Section):
    model: Annotated[Literal["shannon", "nr"], COUNTS] = "shannon"
    """`shannon` sends log2(1 + SINR) without error; `nr` has an MCS, block errors and HARQ."""
    target_bler: Annotated[float, _NR_ONLY] = Field(default=0.1, ge=1e-4, le=0.5)
    """The share of first transmissions that the outer loop lets fail."""
    harq_attempts: Annotated[int, _NR_ONLY] = Field(default=4, ge=1, le=16)
    """Transmissions of a block, the first included, before its bits go back to the queue."""
    harq_delay_slots: Annotated[int, _NR_ONLY] = Field(default=4, ge=1, le=200)
    """From a transmission to the first slot that can act on its feedback."""
    offset_step_db: Annotated[float | None, _NR_ONLY] = Field(default=None, ge=0.001, le=5)
    """The outer loop's step after an error. Null means 1, or 4 / `harq_delay_slots` if less."""
    threshold_shift_db: Annotated[float, _NR_ONLY] = Field(default=0, ge=-2, le=20)
    """Added to the SINR that every MCS needs, for a better or worse receiver."""
    overhead_share: Annotated[float, COUNTS] = Field(default=0, ge=0, le=0.99)
    """The share of a slot taken by pilots and control, under either model."""


class PolicySettings(Section):
    name: Annotated[str, COUNTS] = Field(default="queue-aware", min_length=1, max_length=100)
    """A built-in or installed policy; `netmimo policies` lists them."""
    resolution: Annotated[int, Idle("unread", "buffer_too_short")] = Field(
        default=3, ge=1, le=1_000
    )
    """The paper's d: queue lengths between the knots of a learned potential."""
    cost: Annotated[Literal["queue", "delay", "outage"], Idle("same_cost")] = "queue"
    """Cost of a queue Q: Q itself, Q over the user's arrival rate, or Q ≥ `outage_packets`."""
    outage_packets: Annotated[int | None, Idle("half_the_buffer")] = Field(
        default=None, ge=1, le=1_000
    )
    """Queue length (or level) that counts as an outage. Null means half the buffer, rounded up."""
    drop_penalty: Annotated[float | None, Idle("unread", "nothing_dropped", "nothing_learned")] = (
        Field(default=None, ge=0, le=1e9)
    )
    """Cost of a dropped packet, in slots at unit cost. Null leaves it to the policy."""
    literal_update: Annotated[bool, Idle("unread", "nothing_learned")] = False
    """Use the potential update as the paper prints it, which collapses."""
    mute_empty: Annotated[bool, Idle("unread")] = False
    """Stop a queue-blind baseline from sending to empty queues."""
    stream_share: Annotated[float | None, Idle("no_stream_cut")] = Field(default=None, gt=0, le=1)
    """Most users that a station serves at once, over its antennas, of those with something to
    send. Null is the paper's choice: all users that fit are nulled, even with empty queues."""
    pattern_period_slots: Annotated[int, Idle("no_pattern_waits")] = Field(
        default=1, ge=1, le=MAX_SLOTS
    )
    """Slots between two choices of pattern."""
    pattern_search: Annotated[
        Literal["auto", "exact", "windows"], Idle("unread", "same_search")
    ] = "auto"
    """`auto` is exact until the search graph grows too large."""
    start_from: Annotated[Source | None, COUNTS] = None
    """Learned state saved by an earlier run on the same network."""
    frozen: Annotated[bool, Idle("never_learns")] = False
    """Stop the policy from learning. Multipliers still hold the power limits."""
    options: Annotated[dict[str, bool | int | float | str], Idle("option_unused", each=True)] = {}
    """Settings of the chosen policy alone."""


class LinkSettings(Section):
    delay_slots: Annotated[int, Idle("nothing_arrives")] = Field(default=0, ge=0, le=200)
    """How late each message arrives."""
    loss: Annotated[float, Idle("plans_empty")] = Field(default=0, ge=0, le=1)
    """Probability that a message is lost."""


class Outage(Section):
    role: Literal["bs", "cm", "bsc"]
    """A station, a cluster manager or the controller."""
    station: int | None = Field(default=None, ge=0, lt=MAX_CELLS)
    """The station that fails, or whose manager does. Null means all of them."""
    start_slot: int = Field(ge=0, le=MAX_SLOTS)
    """The first slot of the outage."""
    slots: int = Field(ge=1, le=MAX_SLOTS)
    """How long it lasts."""


class BackhaulSettings(Section):
    bs_to_bsc: Annotated[LinkSettings, Idle("reports_unread")] = LinkSettings()
    """Reports to the controller, which acts on the last that arrived."""
    bsc_to_bs: Annotated[LinkSettings, Idle("pattern_fixed")] = LinkSettings()
    """Patterns. Stations keep the last that arrived."""
    bs_to_cm: Annotated[LinkSettings, Idle("managers_on_site")] = LinkSettings()
    """Queue and channel reports to managers, which act on the last that arrived."""
    cm_to_bs: Annotated[LinkSettings, Idle("managers_on_site")] = LinkSettings()
    """Precoders and powers. A station whose plan is lost is silent for the slot."""
    cm_to_bsc: Annotated[LinkSettings, Idle("potentials_unread")] = LinkSettings()
    """Learned potentials. The controller keeps the last that arrived."""
    max_rounds: Annotated[int, COUNTS] = Field(default=30, ge=1, le=1_000)
    """Most QSIWFA rounds in a slot."""
    outages: Annotated[list[Outage], Idle("starts_too_late", "outage_unnoticed", each=True)] = (
        Field(default=[], max_length=1_000)
    )
    """Scheduled failures, each with a fallback."""


def _same_spacing(scenario: "Scenario", samples: int) -> bool:
    return -(-scenario.slots // samples) == -(-scenario.slots // OutputSettings().samples)


class OutputSettings(Section):
    samples: Annotated[int, Idle(when(_same_spacing, RESTATED))] = Field(
        default=400, ge=1, le=5_000
    )
    """Most points in the time series."""
    packet_records: Annotated[bool, COUNTS] = False
    """Keep a record of every packet."""
    paced: Annotated[bool, COUNTS] = False
    """Hold each slot to `slot_s` of wall-clock time."""


class Scenario(Section):
    """Everything that decides a run's outcome."""

    format_version: Annotated[Literal[1], COUNTS] = 1
    name: Annotated[str, COUNTS] = Field(default="paper", max_length=200)
    """A label for lists and files."""
    seed: Annotated[int, COUNTS] = Field(default=1, ge=0, lt=2**63)
    """Decides user placement, shadowing, fading, traffic and backhaul loss."""
    slots: Annotated[int, COUNTS] = Field(default=20_000, ge=1, le=MAX_SLOTS)
    """Length of the run, warm-up included."""
    warmup_slots: Annotated[
        int | None, Idle(when(lambda scenario, value: value == scenario.slots // 4, RESTATED))
    ] = Field(default=None, ge=0, le=MAX_SLOTS)
    """Left out of the averages. Null means a quarter of the slots."""
    slot_s: Annotated[float, COUNTS] = Field(default=0.005, ge=1e-6, le=10)
    """Length of a slot."""
    network: NetworkSettings = NetworkSettings()
    channel: ChannelSettings = ChannelSettings()
    csi: CsiSettings = CsiSettings()
    link: RadioLinkSettings = RadioLinkSettings()
    traffic: TrafficSettings = TrafficSettings()
    policy: PolicySettings = PolicySettings()
    backhaul: BackhaulSettings = BackhaulSettings()
    output: OutputSettings = OutputSettings()

    @property
    def first_measured_slot(self) -> int:
        return self.slots // 4 if self.warmup_slots is None else self.warmup_slots

    @model_validator(mode="after")
    def _leave_slots_to_measure(self) -> Self:
        if self.first_measured_slot >= self.slots:
            raise InputError.at("warmup_slots", f"should be less than slots ({self.slots})")
        return self

    @model_validator(mode="after")
    def _give_rays_a_geometry(self) -> Self:
        network, antenna = self.network, self.network.antenna
        if self.channel.fading != "3gpp":
            return self
        if network.gains:
            raise InputError.at(
                "channel.fading", "3gpp cannot be used with network.gains, which has no directions"
            )
        if self.channel.path_loss == "paper":
            raise InputError.at(
                "channel.fading",
                "3gpp needs a law of TR 38.901: set channel.path_loss to uma, umi, rma, inh or "
                "inh-mixed",
            )
        if network.antennas % (antenna.polarisations * antenna.port_rows):
            raise InputError.at(
                "network.antennas",
                f"should be a multiple of network.antenna.polarisations ({antenna.polarisations}) "
                f"times network.antenna.port_rows ({antenna.port_rows}), not {network.antennas}",
            )
        return self
