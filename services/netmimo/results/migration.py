"""Brings the stations' state in an older checkpoint up to the present layout.

An array of measurements may be new, or may have gained columns at its end. List it here, with the
value that stands for what was not measured.
"""

import numpy as np

from netmimo.arrays import State
from netmimo.results import batches
from netmimo.results.tally import MARKS, SINR_BINS, Station, User

# The shape of one user's or station's row, and the filling, whose type a new array takes.
_MEASUREMENTS: dict[str, tuple[tuple[int, ...], np.generic]] = {
    "user/marks": ((MARKS, len(User)), np.float64(0)),
    "station/marks": ((MARKS, len(Station)), np.float64(0)),
    "user/mean_interference": ((), np.float64(0)),
    "user/link_misses": ((), np.int64(0)),
    "user/link_resume_slot": ((), np.int64(0)),
    "user/batch_bits": ((batches.EDGES,), np.float32("nan")),
    "station/sinr_counts": ((SINR_BINS,), np.int64(0)),
    "user/batches": ((batches.EDGES,), np.float32("nan")),
    "station/batches": ((batches.EDGES, batches.COLUMNS), np.float64("nan")),
}


def migrate_stations(state: State) -> State:
    """Whatever fits no known layout is left for `Stations.restore` to refuse."""
    migrated = dict(state)
    for name, (row_shape, filling) in _MEASUREMENTS.items():
        ids, saved = state.get(f"{name.partition('/')[0]}/id"), state.get(name)
        if ids is None:
            continue
        shape = (ids.size, *row_shape)
        if saved is None:
            migrated[name] = np.full(shape, filling)
        elif saved.shape[:-1] == shape[:-1] and saved.shape[-1] < shape[-1]:
            migrated[name] = np.full(shape, filling)
            migrated[name][..., : saved.shape[-1]] = saved
    if (log := state.get("user/records")) is not None and log.shape[2:] == (3,):
        stamp, size_bits, delivery = np.moveaxis(log, 2, 0)
        # Nothing was discarded then: a packet left whole, or was refused as it came.
        last = np.where(delivery < 0, np.ceil(stamp), delivery)
        migrated["user/records"] = np.dstack([log, last, size_bits * (delivery >= 0)])
    return migrated
