"""Values to draw for the keys under `traffic`."""

from typing import get_args

from benchmarks.properties import files
from benchmarks.properties.files import Keys
from benchmarks.properties.shape import Shape, Values
from netmimo.scenario.traffic_keys import Model

_MODELS = [model for model in get_args(Model) if model != "trace"]  # A drawn trace chooses that.


def _profile(shape: Shape) -> list[Keys]:
    starts = sorted({shape.slot() // shape.random.choice([1, 4]) for _ in range(2)})
    return [{"start_slot": at, "scale": shape.random.choice([0, 0.3, 2, 5])} for at in starts]


def _classes(shape: Shape) -> list[Keys]:
    random, classes = shape.random, []
    for name in ("voice", "video 4K", "bulk")[: random.randint(1, 3)]:
        own: Keys = {"name": name, "share": random.choice([None, 0.3]) if classes else None}
        for key, values in _OF_A_CLASS.items():
            if random.random() < 0.4:
                own[key] = random.choice(values)
        classes.append(own)
    return classes


_OF_A_CLASS = {
    "model": _MODELS,
    "packets_per_s": [2, 40],
    "mean_packet_bytes": [1_500, 50_000],
    "weights": [0.3, 3],
    "delay_budget_s": [0.01, 0.1],
    "discard_late": [False, True],
    "ftp3": [{"file_bytes": 20_000}],
    "xr": [{"rate_bps": 2e6, "frames_per_s": 90}, {"size_deviation": 0.2, "jitter_s": 0}],
    "on_off": [{"mean_on_s": 0.05, "mean_off_s": 0.1}],
    "iid_bits": [{"bits": [0, 5e4], "probabilities": [0.5, 0.5]}],
}

VALUES: Values = {
    "traffic.model": [model for model in _MODELS if model != "poisson"],
    "traffic.classes": _classes,
    "traffic.packets_per_s": lambda shape: shape.one_or_each(shape.users, 0, 1, 5, 14, 14, 40, 300),
    "traffic.mean_packet_bytes": [1_500, 50_000, 1e6],
    "traffic.buffer_unit": ["packets", "bytes"],
    "traffic.buffer_packets": [1, 2, 50, 1_000],
    "traffic.buffer_bytes": [30_000, 10**6, 10**8],
    "traffic.backlog_levels": [1, 8, 200],
    "traffic.weights": lambda shape: shape.one_or_each(shape.users, 0.01, 1, 3, 100),
    "traffic.delay_budget_s": [0.001, 0.015, 0.2],
    "traffic.discard_late": [True],
    "traffic.ftp3.file_bytes": [2_000, 100_000],
    "traffic.xr.rate_bps": lambda shape: shape.one_or_each(shape.users, 0, 1e6, 3e7, 1e8),
    "traffic.xr.frames_per_s": [10, 500],
    "traffic.xr.size_deviation": [0, 0.5],
    "traffic.xr.jitter_s": [0, 0.03],
    "traffic.on_off.mean_on_s": [0.01, 2],
    "traffic.on_off.mean_off_s": [0.01, 2],
    "traffic.iid_bits.bits": [[0, 1e3, 1e6], [5e4, 1e5, 2e5]],
    "traffic.iid_bits.probabilities": [[0.98, 0.01, 0.01], [0, 1, 0]],
    "traffic.trace": lambda shape: files.trace(shape.random),
    "traffic.profile": _profile,
    "traffic.profile_period_slots": lambda shape: shape.slots // shape.random.randint(1, 3),
}
