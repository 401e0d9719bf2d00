"""Every key of the schema, with the rules that tell when it has no effect."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from netmimo.check.idle import control_rules as control
from netmimo.check.idle import radio_rules as radio
from netmimo.check.idle import traffic_rules as traffic
from netmimo.check.idle.facts import RESTATED, Facts, Rule, Why
from netmimo.scenario.schema import Scenario, Section, Source
from netmimo.traffic.load import RATE_MODELS


def _warmup(facts: Facts, value: int) -> Why | None:
    return RESTATED if value == facts.scenario.slots // 4 else None


def _samples(facts: Facts, value: int) -> Why | None:
    slots, usual = facts.scenario.slots, Scenario().output.samples
    return RESTATED if -(-slots // value) == -(-slots // usual) else None


_GAINS = radio.given("gains")

RULES: dict[str, list[Rule]] = {
    # The first rule to give a reason wins. With no rule, the key always counts. A section's row
    # serves all its keys, and a row ending in ".*" serves each item of a list or mapping.
    "format_version": [],
    "name": [],
    "seed": [],
    "slots": [],
    "warmup_slots": [_warmup],
    "slot_s": [],
    "network.cells": [radio.given("sites", "gains")],
    "network.cell_radius_m": [radio.cell_radius],
    "network.users_per_cell": [radio.given("users", "gains")],
    "network.min_distance_m": [_GAINS, radio.min_distance],
    "network.antennas": [],
    "network.max_cluster_size": [radio.cluster_size],
    "network.power_dbm": [radio.power],
    "network.peak_power_dbm": [],
    "network.bandwidth_hz": [],
    "network.noise_figure_db": [],
    "network.wrap_around": [radio.wrap_around],
    "network.interference": [radio.interference],
    "network.near_stations": [radio.near_stations],
    "network.sites": [],
    "network.users": [],
    "network.gains": [],
    "channel.path_loss": [_GAINS],
    "channel.carrier_hz": [radio.carrier],
    "channel.station_height_m": [_GAINS, radio.station_height],
    "channel.user_height_m": [_GAINS, radio.user_height],
    "channel.shadowing": [radio.urban_only],
    "channel.speed_m_per_s": [],
    "channel.estimation_error": [],
    "channel.max_bps_per_hz": [],
    "traffic.model": [],
    "traffic.packets_per_s": [traffic.only_under(*RATE_MODELS), traffic.rates],
    "traffic.mean_packet_bytes": [traffic.only_under("poisson", "on-off")],
    "traffic.buffer_unit": [traffic.buffer_unit],
    "traffic.buffer_packets": [traffic.buffer_packets],
    "traffic.buffer_bytes": [traffic.bytes_only],
    "traffic.backlog_levels": [traffic.bytes_only],
    "traffic.weights": [traffic.weights],
    "traffic.delay_budget_s": [traffic.delay_budget],
    "traffic.ftp3": [traffic.only_under("ftp3")],
    "traffic.xr": [traffic.only_under("xr")],
    "traffic.on_off": [traffic.only_under("on-off")],
    "traffic.iid_bits": [traffic.only_under("iid-bits")],
    "traffic.trace": [traffic.only_under("trace")],
    "traffic.profile.*": [traffic.load_step],
    "traffic.profile_period_slots": [traffic.profile_period],
    "policy.name": [],
    "policy.resolution": [control.unread("resolution"), control.resolution],
    "policy.cost": [control.cost],
    "policy.outage_packets": [control.outage_packets],
    "policy.drop_penalty": [control.unread("drop_penalty"), control.for_learning],
    "policy.literal_update": [control.unread("literal_update"), control.for_learning],
    "policy.mute_empty": [control.unread("mute_empty")],
    "policy.pattern_period_slots": [control.pattern_period],
    "policy.pattern_search": [control.unread("pattern_search"), control.pattern_search],
    "policy.start_from": [],
    "policy.frozen": [control.frozen],
    "policy.options.*": [control.option],
    "backhaul.bs_to_bsc.delay_slots": [control.to_controller, control.lost_on("bs_to_bsc")],
    "backhaul.bs_to_bsc.loss": [control.to_controller],
    "backhaul.bsc_to_bs.delay_slots": [control.from_controller, control.lost_on("bsc_to_bs")],
    "backhaul.bsc_to_bs.loss": [control.from_controller],
    "backhaul.bs_to_cm.delay_slots": [control.with_manager, control.lost_on("bs_to_cm")],
    "backhaul.bs_to_cm.loss": [control.with_manager],
    # A plan's delay only ages the report behind it.
    "backhaul.cm_to_bs.delay_slots": [control.with_manager, control.lost_on("bs_to_cm")],
    "backhaul.cm_to_bs.loss": [control.with_manager],
    "backhaul.cm_to_bsc.delay_slots": [control.potentials, control.lost_on("cm_to_bsc")],
    "backhaul.cm_to_bsc.loss": [control.potentials],
    "backhaul.max_rounds": [],
    "backhaul.outages.*": [control.outage],
    "output.samples": [_samples],
    "output.packet_records": [],
    "output.paced": [],
}


@dataclass(frozen=True)
class IdleKey:
    """A key that is set, though the run would have the same digest without it."""

    key: str
    """Dotted. An item of a list is named by its index."""
    why: Why

    @property
    def warning(self) -> str | None:
        if not self.why.reason:
            return None
        rest = " and ".join(self.why.still_changes)
        return f"{self.key} has no effect {self.why.reason}{rest and f'; it changes only {rest}'}"


def find_idle_keys(facts: Facts) -> list[IdleKey]:
    found = []
    for key, value, usual in changed_keys(facts.scenario):
        section = key.rpartition(".")[0]
        items = [(key, value)]
        if f"{key}.*" in RULES:
            rules = RULES[f"{key}.*"]
            named = value.items() if isinstance(value, dict) else enumerate(value)
            keyed = isinstance(value, dict)
            items = [(f"{key}.{name}", (name, item) if keyed else item) for name, item in named]
        else:
            rules = RULES[key if key in RULES else section]
        for name, item in items:
            why = next((said for rule in rules if (said := rule(facts, item))), None)
            if why is None and isinstance(item, list) and all(each == usual for each in item):
                why = RESTATED
            if why is not None:
                found.append(IdleKey(name, Why(why) if isinstance(why, str) else why))
    return found


def changed_keys(section: Section, prefix: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Each dotted key that is not at its default, with its value and that default."""
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, Section) and not isinstance(value, Source):
            yield from changed_keys(value, f"{prefix}{name}.")
        elif value != field.default:
            yield prefix + name, value, field.default
