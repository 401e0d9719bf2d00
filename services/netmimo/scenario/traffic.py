"""The scenario's traffic keys."""

from typing import Any, Literal

from pydantic import Field, model_validator

from netmimo.scenario.section import Rate, Section, Weight
from netmimo.scenario.sources import TraceSource


class TrafficSettings(Section):
    model: Literal["poisson", "ftp3", "xr", "on-off", "iid-bits", "trace"] = "poisson"
    packets_per_s: Rate | list[Rate] = 10
    """Mean arrival rate: one number, or one for each user."""
    mean_packet_bytes: float = Field(264_000, ge=1, le=1e10)
    buffer_packets: int = Field(9, ge=1, le=1_000)
    """A user's buffer, counting the packet in service."""
    buffer_bytes: int | None = Field(None, ge=1, le=10**11)
    """A buffer in bytes instead. Policies then see the backlog in levels."""
    backlog_levels: int = Field(32, ge=1, le=1_000)
    """Levels in a full buffer of bytes."""
    weights: Weight | list[Weight] = 1
    """The paper's β: how much each user's cost counts."""
    delay_budget_s: float | None = Field(None, gt=0, le=1e6)
    """Report the share of packets delivered within this time."""
    trace: TraceSource | None = None
    """Packets to replay. Giving a trace and no `model` chooses the model `trace`."""

    @model_validator(mode="before")
    @classmethod
    def _replay_a_given_trace(cls, data: Any) -> Any:
        if isinstance(data, dict):
            given = {str(key).lower() for key, value in data.items() if value is not None}
            if "trace" in given and "model" not in given:
                return {**data, "model": "trace"}
        return data
