"""The study's network, its schemes and its sizes."""

from dataclasses import dataclass
from typing import Any

from netmimo.scenario.loader import load_scenario
from netmimo.scenario.schema import Scenario

Settings = dict[str, Any]

FIRST_SEED = 1_001  # The policies were tuned on seeds below 100.
USERS_A_SECTOR = 10
LOAD = "traffic.packets_per_s"
_LINKS = ("bs_to_bsc", "bsc_to_bs", "bs_to_cm", "cm_to_bs")
DELAY = ",".join(f"backhaul.{link}.delay_slots" for link in _LINKS)

_NETWORK = {
    "seed": FIRST_SEED,
    "network.users_per_cell": USERS_A_SECTOR,
    "network.peak_power_dbm": 49,
    "network.cooperation": "site",
    "link.model": "nr",
    "backhaul.max_rounds": 1,  # No station hears a slot's interference before it sends.
}
FULL_BUFFERS = {"traffic": {"model": "full-buffer"}}
XR = {
    "traffic": {"model": "xr", "xr": {"rate_bps": 6_000_000}, "discard_late": True},
    # At 6 GHz over a tenth of the users could not get this video even alone, so no load would do.
    "channel.carrier_hz": 3.5e9,
    "network.users_per_cell": 3,
}


@dataclass(frozen=True)
class Scheme:
    """A policy with the clusters that it may form."""

    policy: str
    reach: str

    @property
    def label(self) -> str:
        return f"{self.policy}, {self.reach}"

    @property
    def settings(self) -> Settings:
        return _REACHES[self.reach] | _TUNED.get(self.policy, {})


_REACHES: dict[str, Settings] = {
    "single cell": {"network.max_cluster_size": 1, "network.cooperation": "any"},
    "site": {},
    "between sites": {"network.cooperation": "any"},
}
# With a stream for every antenna, the paper's policy carries a sixth less under full buffers.
_TUNED: dict[str, Settings] = {"queue-aware": {"policy.stream_share": 0.75}}
TODAY = Scheme("proportional-fair", "single cell")
OURS = Scheme("queue-aware-plus", "site")
OURS_BETWEEN_SITES = Scheme("queue-aware-plus", "between sites")
RIVALS = (
    Scheme("proportional-fair", "site"),
    Scheme("m-lwdf", "site"),
    Scheme("queue-aware", "site"),
)
"""The baselines that have the same clusters as ours."""
SCHEMES = (TODAY, Scheme("m-lwdf", "single cell"), *RIVALS, OURS)


@dataclass(frozen=True)
class Size:
    drops: int
    sites: int
    slots: int
    """Of 1 ms, after the warm-up. Full buffers settle slowly, and need only half as many."""
    warmup_slots: int
    files_per_s: tuple[float, ...] = (3, 5, 8)
    delays_slots: tuple[int, ...] = (0, 1, 2, 4)
    most_xr_users: int = 12

    def scenario(self, settings: Settings | None = None) -> Scenario:
        warmup, slots = self.warmup_slots, self.slots
        if settings == FULL_BUFFERS:
            warmup, slots = 2 * warmup, slots // 2
        size = {"network.cells": self.sites, "warmup_slots": warmup, "slots": warmup + slots}
        size["network.wrap_around"] = self.sites > 1
        return load_scenario("3gpp-uma").with_settings(_NETWORK | size | (settings or {}))


FULL = Size(drops=6, sites=7, slots=2_000, warmup_slots=1_000)
QUICK = Size(drops=2, sites=7, slots=300, warmup_slots=100, files_per_s=(8,), delays_slots=(0, 4))
