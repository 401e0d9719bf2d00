"""A scenario's own fading, written to a file that `channel.replay` reads."""

import math
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from netmimo.arguments import checked
from netmimo.arrays import Complexes
from netmimo.errors import InputError
from netmimo.inputs.contents import Inputs
from netmimo.inputs.read import read_inputs
from netmimo.inputs.snapshots import MAX_COEFFICIENTS
from netmimo.radio.channels import Channels
from netmimo.radio.network import build_network, count_network, noise_dbm
from netmimo.scenario.files import MAX_FILE_BYTES
from netmimo.scenario.loader import ScenarioLike, as_scenario
from netmimo.scenario.schema import Scenario

_HEADER_BYTES = 1024
_COEFFICIENT = np.dtype(np.complex128)


@checked
def save_fading(
    scenario: ScenarioLike, path: str | Path, quantity: Literal["fading", "channel"] = "fading"
) -> None:
    """Write every slot's coefficients to a `.npy` file of any length, or to a small `.mat` file.

    The array is complex, of shape (slots, users, stations, antennas). As `fading` it has a mean
    power of 1, and as a `channel` it includes path gain. MATLAB knows it by that word.
    """
    chosen, path = as_scenario(scenario), Path(path).expanduser()
    if path.suffix not in (".npy", ".mat"):
        raise InputError(f"{path} should end in .npy or .mat")
    inputs = read_inputs(chosen)
    counts = count_network(chosen, inputs)
    shape = (chosen.slots, counts.users, counts.stations, counts.antennas)
    slots = _slots(chosen, inputs, quantity)
    try:
        target = Path(os.path.realpath(path))
        _require_room(shape, path.suffix, shutil.disk_usage(target.parent).free)
        # Moved in when whole, so that a run which has mapped the old file keeps it.
        with tempfile.TemporaryDirectory(prefix=".netmimo-", dir=target.parent) as scratch:
            draft = os.path.join(scratch, path.name)
            if path.suffix == ".npy":
                with open(draft, "wb") as stream:
                    header = {"descr": _COEFFICIENT.str, "fortran_order": False, "shape": shape}
                    np.lib.format.write_array_header_1_0(stream, header)
                    stream.writelines(each.tobytes() for each in slots)
            else:
                from scipy.io import savemat

                savemat(draft, {quantity: np.stack(list(slots))})
            os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _require_room(shape: tuple[int, ...], suffix: str, free_bytes: int) -> None:
    slots, coefficients = shape[0], math.prod(shape[1:])
    if coefficients > MAX_COEFFICIENTS:
        raise InputError(
            f"network: users × stations × antennas is {coefficients:,} coefficients a slot, and a "
            f"replay takes at most {MAX_COEFFICIENTS:,}"
        )
    rooms = {f"the {free_bytes / 2**30:,.1f} GiB that are free on that disk hold": free_bytes}
    if suffix == ".mat":
        rooms[f"a .mat file of {MAX_FILE_BYTES >> 20} MiB, unlike .npy, holds"] = MAX_FILE_BYTES
    for holds, room_bytes in reversed(rooms.items()):
        most = max(room_bytes - _HEADER_BYTES, 0) // (_COEFFICIENT.itemsize * coefficients)
        if slots > most:
            raise InputError.at(
                "slots", f"{holds} {most:,} slots of this network's fading, not {slots:,}"
            )


def _slots(scenario: Scenario, inputs: Inputs, quantity: str) -> Iterator[Complexes]:
    """Drawn at the run's own gains, and scaled in double precision, so that nothing is lost."""
    network = build_network(scenario, inputs)
    gain_per_w = network.gain_per_w
    if quantity == "fading":
        gain_per_w = np.where(gain_per_w > 0, gain_per_w, 1)
        divisor = np.sqrt(gain_per_w).astype(np.float32)[:, :, None]
    else:
        divisor = np.full((1, 1, 1), 10 ** ((30 - noise_dbm(scenario.network)) / 20))
    stations = np.tile(np.arange(network.stations), (network.users, 1))
    channels = Channels(
        scenario, np.arange(network.users), stations, gain_per_w, inputs.replay, network.scatter
    )
    for slot in range(scenario.slots):
        yield channels.everything(slot) / divisor
