"""Values to draw for the keys under `link`, `policy` and `backhaul`."""

from benchmarks.properties.files import Keys
from benchmarks.properties.shape import Shape, Values


def _outages(shape: Shape) -> list[Keys]:
    random = shape.random
    return [
        {"role": role, "start_slot": shape.slot(), "slots": 20 + shape.slot() // 3}
        | ({"station": random.randrange(shape.cells)} if role != "bsc" and some else {})
        for role in random.sample(["bs", "cm", "bsc"], random.randint(1, 2))
        for some in [random.random() < 0.7]
    ]


_LINKS = ("bs_to_bsc", "bsc_to_bs", "bs_to_cm", "cm_to_bs", "cm_to_bsc")

VALUES: Values = {
    "link.model": ["nr"],
    "link.target_bler": [0.01, 0.4],
    "link.harq_attempts": [1, 2],
    "link.harq_delay_slots": [1, 20],
    "link.offset_step_db": [0.1, 3],
    "link.threshold_shift_db": [-2, 6],
    "link.overhead_share": [0.14, 0.9],
    "policy.resolution": [1, 2, 20],
    "policy.cost": ["delay", "outage"],
    "policy.outage_packets": [1, 2, 5],
    "policy.drop_penalty": [0, 100, 1e9],
    "policy.literal_update": [True],
    "policy.mute_empty": [True],
    "policy.stream_share": [0.3, 0.75, 1],
    "policy.pattern_period_slots": [2, 25, 10_000],
    "policy.pattern_search": ["exact", "windows"],
    "policy.frozen": [True],
    "policy.options.precoder": ["weighted", "minimum-norm"],
    "policy.options.interference_price": [0, 5],
    "policy.options.bulletin_slots": [7, 90, 10_000],
    "policy.options.multiplier_step": [0, 0.02],
    "policy.options.selection": ["priority", "pairing"],
    "policy.options.leak_prices": ["per-stream", "per-cluster"],
    "policy.options.harm": ["steady", "bursty"],
    "policy.options.exponent": [0.3, 2],
    "policy.options.iterations": [1, 3],
    "policy.options.window_slots": [5, 1_000],
    "policy.options.default_budget_s": [0.01, 10.0],
    "policy.options.antenna_share": [0.0, 1.0],
    **{f"backhaul.{link}.delay_slots": [1, 12] for link in _LINKS},
    **{f"backhaul.{link}.loss": [0.1, 0.6, 1] for link in _LINKS},
    "backhaul.max_rounds": [1, 2, 100],
    "backhaul.outages": _outages,
}
