"""The scenario's traffic keys."""

import math
import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from netmimo.errors import InputError
from netmimo.scenario.file_keys import TraceSource
from netmimo.scenario.idle import COUNTS, RESTATED, Idle, when
from netmimo.scenario.section import MAX_SLOTS, Rate, Section, Weight

BitRate = Annotated[float, Field(ge=0, le=1e12)]
Bits = Annotated[float, Field(ge=0, le=1e11)]
Probability = Annotated[float, Field(ge=0, le=1)]
Model = Literal["poisson", "ftp3", "xr", "on-off", "iid-bits", "trace", "full-buffer"]

_SHARE_SLACK = 0.0101  # so that three shares of 0.33 will do


class FtpSettings(Section):
    file_bytes: float = Field(default=500_000, ge=1, le=1e10)
    """Size of every file. Files arrive at `packets_per_s`."""


class XrSettings(Section):
    rate_bps: BitRate | list[BitRate] = 8_000_000
    """Mean video rate: one number, or one for each user."""
    frames_per_s: float = Field(default=60, ge=0.1, le=10_000)
    size_deviation: float = Field(default=0.105, ge=0, le=0.5)
    """Standard deviation of a frame's size over its mean, before the cut at 50% and 150%."""
    jitter_s: float = Field(default=0.002, ge=0, le=0.1)
    """Standard deviation of a frame's time, before the cut at twice this either way."""


class OnOffSettings(Section):
    mean_on_s: float = Field(default=0.5, ge=1e-6, le=1e6)
    """Mean length of a burst. `packets_per_s` is the mean over bursts and silences."""
    mean_off_s: float = Field(default=0.5, ge=1e-6, le=1e6)
    """Mean length of a silence."""


class IidBitsSettings(Section):
    bits: list[Bits] = Field(default=[0, 200_000, 400_000], min_length=1, max_length=1_000)
    """The amounts that may arrive in a slot."""
    probabilities: list[Probability] = Field(
        default=[0.6, 0.3, 0.1], min_length=1, max_length=1_000
    )
    """One for each amount, summing to 1."""

    @model_validator(mode="after")
    def _be_a_distribution(self) -> Self:
        if len(self.probabilities) != len(self.bits):
            raise InputError.at(
                "probabilities", f"should have one number for each of the {len(self.bits)} in bits"
            )
        if not math.isclose(total := sum(self.probabilities), 1, abs_tol=1e-6):
            raise InputError.at("probabilities", f"should sum to 1, not {total:.7g}")
        return self


class LoadStep(Section):
    start_slot: int = Field(ge=0, le=MAX_SLOTS)
    scale: float = Field(ge=0, le=1_000)
    """What the load is multiplied by, from this slot until the next step."""


class TrafficClass(Section):
    """A key that a class leaves out follows the key of the same name under `traffic`."""

    name: str = Field(max_length=40)
    """Letters, digits, spaces, `-` and `_`. It becomes part of columns' names."""
    share: float | None = Field(default=None, ge=0, le=1)
    """Of the users. Classes without one divide the rest equally."""
    model: Model | None = None
    """In place of `traffic.model`."""
    packets_per_s: Rate | None = None
    """In place of `traffic.packets_per_s`."""
    mean_packet_bytes: float | None = Field(default=None, ge=1, le=1e10)
    """In place of `traffic.mean_packet_bytes`."""
    weights: Weight | None = None
    """In place of `traffic.weights`."""
    delay_budget_s: float | None = Field(default=None, gt=0, le=1e6)
    """In place of `traffic.delay_budget_s`."""
    discard_late: bool | None = None
    """In place of `traffic.discard_late`."""
    ftp3: FtpSettings | None = None
    xr: XrSettings | None = None
    on_off: OnOffSettings | None = None
    iid_bits: IidBitsSettings | None = None

    @field_validator("name")
    @classmethod
    def _fit_in_a_column(cls, name: str) -> str:
        if not re.fullmatch(r"[\w-]+( [\w-]+)*", name):
            raise ValueError(f"should be letters, digits, - and _, or such words, not {name!r}")
        return name

    @field_serializer("ftp3", "xr", "on_off", "iid_bits")
    def _keep_unset_keys_out(self, section: Section | None) -> dict[str, Any] | None:
        """Or a stored scenario would read back with defaults in place of inherited keys."""
        return None if section is None else section.model_dump(exclude_unset=True)

    def own_keys(self) -> dict[str, Any]:
        """What it sets, by dotted keys under `traffic`."""
        keys: dict[str, Any] = {}
        for key, value in self.model_dump(exclude={"name", "share"}, exclude_none=True).items():
            inner = value if isinstance(value, dict) else {"": value}
            keys |= {f"{key}.{name}".rstrip("."): item for name, item in inner.items()}
        return keys


def _trace_unread(scenario: Any, model: str) -> bool:
    """A trace sets the model, so its own warning speaks for both."""
    return model == "trace" and "trace" not in scenario.traffic.models


# Each model in `traffic/models.py` lists the keys that it reads.
_OF_SOME_MODELS = Idle("no_model_reads", "set_by_classes")


class TrafficSettings(Section):
    model: Annotated[Model, Idle(when(_trace_unread, RESTATED), "set_by_classes")] = "poisson"
    """How packets arrive. A `full-buffer` has no packets, and always more bits to send."""
    packets_per_s: Annotated[
        Rate | list[Rate], Idle("no_model_reads", "set_by_classes", "rates_from_file")
    ] = 10
    """Mean arrival rate under `poisson`, `ftp3` and `on-off`: one number, or one for each user."""
    mean_packet_bytes: Annotated[float, _OF_SOME_MODELS] = Field(default=264_000, ge=1, le=1e10)
    """Mean of the exponential sizes under `poisson` and `on-off`."""
    buffer_unit: Annotated[
        Literal["auto", "packets", "bytes"], Idle("no_model_reads", "same_unit")
    ] = "auto"
    """`auto` is bytes under `xr`, `iid-bits` and `trace`, when classes differ in the size of
    their packets, or when `buffer_bytes` is given."""
    buffer_packets: Annotated[int, Idle("no_model_reads", "buffer_in_bytes")] = Field(
        default=9, ge=1, le=1_000
    )
    """A user's buffer, counting the packet in service."""
    buffer_bytes: Annotated[int | None, Idle("no_model_reads", "buffer_in_packets")] = Field(
        default=None, ge=1, le=10**11
    )
    """A buffer in bytes instead, seen by policies in levels. Null sizes it to the traffic."""
    backlog_levels: Annotated[int, Idle("no_model_reads", "buffer_in_packets")] = Field(
        default=32, ge=1, le=1_000
    )
    """Levels in a full buffer of bytes."""
    weights: Annotated[Weight | list[Weight], Idle("set_by_classes", "weights_unused")] = 1
    """The paper's β: how much each user's cost counts."""
    delay_budget_s: Annotated[
        float | None, Idle("no_model_reads", "set_by_classes", "usual_budget")
    ] = Field(default=None, gt=0, le=1e6)
    """Report the share of packets delivered within this time. Under `xr` null means 0.015."""
    discard_late: Annotated[bool, Idle("no_model_reads", "set_by_classes", "no_budget")] = False
    """Drop a queued packet as soon as it can no longer meet its delay budget."""
    ftp3: Annotated[FtpSettings, _OF_SOME_MODELS] = FtpSettings()
    xr: Annotated[XrSettings, _OF_SOME_MODELS] = XrSettings()
    on_off: Annotated[OnOffSettings, _OF_SOME_MODELS] = OnOffSettings()
    iid_bits: Annotated[IidBitsSettings, _OF_SOME_MODELS] = IidBitsSettings()
    trace: Annotated[TraceSource | None, Idle("no_model_reads")] = None
    """Packets to replay. Giving a trace and no `model` chooses the model `trace`."""
    profile: Annotated[list[LoadStep], Idle("no_model_reads", "starts_too_late", each=True)] = (
        Field(default=[], max_length=10_000)
    )
    """Steps of the load over time, for any model. The scale is 1 before the first."""
    profile_period_slots: Annotated[int | None, Idle("no_model_reads", "nothing_repeats")] = Field(
        default=None, ge=1, le=MAX_SLOTS
    )
    """Repeat the profile with this period. Null holds its last step."""
    classes: Annotated[list[TrafficClass], COUNTS] = Field(default=[], max_length=20)
    """Groups of users with traffic and results of their own. The buffer, the trace and the
    profile are common to all."""

    def class_shares(self) -> list[float]:
        """They sum to 1. Without classes, all users form one."""
        given = [each.share for each in self.classes] or [1.0]
        rest = max(1 - sum(filter(None, given)), 0) / max(given.count(None), 1)
        shares = [rest if share is None else share for share in given]
        return [share / sum(shares) for share in shares]

    def by_class(self) -> list[Self]:
        """The keys that hold in each class. Without classes, all users form one."""
        common: dict[str, Any] = {"classes": [], "trace": None, "model": self.model}
        return [self.with_settings(common | each.own_keys()) for each in self.classes] or [self]

    @property
    def models(self) -> set[str]:
        return {each.model or self.model for each in self.classes} or {self.model}

    @model_validator(mode="after")
    def _divide_the_users(self) -> Self:
        names = [each.name for each in self.classes]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError.at("classes", f"the name {twice[0]} is given twice")
        shares = [each.share for each in self.classes]
        excess = sum(filter(None, shares)) - 1
        if shares and (excess > _SHARE_SLACK or (None not in shares and -excess > _SHARE_SLACK)):
            raise InputError.at(
                "classes",
                f"the shares should sum to 1, not {excess + 1:.4g}; "
                "a class without a share takes the rest",
            )
        for number, each in enumerate(self.classes):
            if each.iid_bits and len(each.iid_bits.model_fields_set) == 1:
                raise InputError.at(f"classes.{number}.iid_bits", "needs bits and probabilities")
        return self

    @model_validator(mode="after")
    def _have_steps_in_order(self) -> Self:
        starts = [step.start_slot for step in self.profile]
        if any(later <= earlier for earlier, later in pairwise(starts)):
            raise InputError.at("profile", "each start_slot should be later than the one before")
        if starts and self.profile_period_slots and self.profile_period_slots <= starts[-1]:
            raise InputError.at(
                "profile_period_slots", f"should be more than the last start_slot ({starts[-1]})"
            )
        return self

    @model_validator(mode="before")
    @classmethod
    def _replay_a_given_trace(cls, data: Any) -> Any:
        if isinstance(data, dict):
            given = {str(key).lower() for key, value in data.items() if value is not None}
            if "trace" in given and "model" not in given:
                return {**data, "model": "trace"}
        return data
