"""The keys under `csi`: how stations come to know the channels."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from netmimo.scenario.idle import COUNTS, Idle, given, when
from netmimo.scenario.section import Dbm, Section


def _noisy(scenario: Any) -> bool:
    return bool(scenario.csi.source == "srs" or scenario.channel.estimation_error > 0)


def _reports_alike(scenario: Any, value: object = None) -> str | None:
    channel = scenario.channel
    alike = channel.speed_m_per_s == 0 and not channel.replay and not _noisy(scenario)
    return "while channel.speed_m_per_s is 0 and reports have no noise" if alike else None


def _nothing_to_predict(scenario: Any, value: object = None) -> str | None:
    csi, channel = scenario.csi, scenario.channel
    if channel.speed_m_per_s is None and not channel.replay:
        return "without channel.speed_m_per_s, since fading is then new in every slot"
    if csi.period_slots == 1 and csi.delay_slots == 0 and not _noisy(scenario):
        return "while every slot has a report without delay or noise"
    return _reports_alike(scenario)


_SRS_ONLY = when(lambda scenario, _: scenario.csi.source != "srs", "unless csi.source is srs")
_TYPE_2_ONLY = when(
    lambda scenario, _: scenario.csi.source != "type-2", "unless csi.source is type-2"
)
_ONE_TAP = when(
    lambda scenario, _: scenario.csi.predictor_taps == 1, "while csi.predictor_taps is 1"
)
_BY_STRENGTH = Idle(_SRS_ONLY, given("csi.noise_db"))


class CsiSettings(Section):
    source: Annotated[Literal["exact", "srs", "type-2"], COUNTS] = "exact"
    """`srs` is uplink sounding, with noise. `type-2` is the user's quantised feedback."""
    period_slots: Annotated[int, Idle(_reports_alike)] = Field(default=1, ge=1, le=200)
    """From one report of a channel to the next."""
    delay_slots: Annotated[int, Idle(_reports_alike)] = Field(default=0, ge=0, le=200)
    """From a measurement to its first use, within a cell or a site too. The backhaul's adds."""
    predictor_taps: Annotated[int, Idle(_nothing_to_predict)] = Field(default=1, ge=1, le=16)
    """Reports from which a Wiener filter predicts the channel. 1 uses the last report."""
    nominal_speed_m_per_s: Annotated[float | None, Idle(_nothing_to_predict, _ONE_TAP)] = Field(
        default=None, ge=0, le=200
    )
    """What the predictor assumes. Null means `channel.speed_m_per_s`, or a replay's correlation."""
    srs_power_dbm: Annotated[Dbm, _BY_STRENGTH] = 23
    """What a user sounds with, over the whole band."""
    srs_gain_db: Annotated[float, _BY_STRENGTH] = Field(default=10, ge=-30, le=60)
    """What sounding gains by averaging over subcarriers, and by a station's better receiver."""
    noise_db: Annotated[float | None, Idle(_SRS_ONLY)] = Field(default=None, ge=-60, le=60)
    """Sounding's noise over a link's mean gain, alike for all. Null follows each one's strength."""
    beams: Annotated[int, Idle(_TYPE_2_ONLY, "every_beam_reported")] = Field(default=4, ge=1, le=64)
    """In a Type II report, for each station. At most the ports of one polarisation count."""
    phase_bits: Annotated[int, Idle(_TYPE_2_ONLY)] = Field(default=4, ge=2, le=8)
    """For each phase of a Type II report, those between stations included."""


class Timing(NamedTuple):
    period_slots: int = 1
    delay_slots: int = 0
    taps: int = 1


def timing(scenario: Any) -> Timing:
    """As the keys give it, less those that have no effect."""
    csi = scenario.csi
    if _reports_alike(scenario):
        return Timing()
    taps = 1 if _nothing_to_predict(scenario) else csi.predictor_taps
    return Timing(csi.period_slots, csi.delay_slots, taps)


def has_reports(scenario: Any) -> bool:
    """Whether stations know less, or more, than each slot's own estimate."""
    return scenario.csi.source != "exact" or timing(scenario) != Timing()
