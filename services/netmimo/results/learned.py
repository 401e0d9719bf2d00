"""What one run can hand to another: the policy's state and the multipliers."""

import hashlib

import numpy as np

from netmimo.arrays import Ints
from netmimo.errors import InputError
from netmimo.inputs.limits import within_limits
from netmimo.policies.interface.setup import Setup
from netmimo.radio.overlap import require_sets
from netmimo.results.archive import pack, unpack
from netmimo.results.checkpoint import Checkpoint
from netmimo.scenario.loader import source_bytes

FORMAT_VERSION = 1
_KIND = "learned state"
_LEARNED = (
    "managers/policy/",
    "managers/user_memory/",
    "controller/policy/",
    "controller/table",
    "stations/station/multiplier",
    "stations/station/age_slots",
)


def pack_learned(setup: Setup, checkpoint: Checkpoint) -> bytes:
    arrays = {name: array for name, array in checkpoint.flat().items() if name.startswith(_LEARNED)}
    return pack(_KIND, FORMAT_VERSION, _identity(setup), arrays)


def start_from_learned(setup: Setup, fresh: Checkpoint) -> tuple[Checkpoint, list[str]]:
    """A run's first checkpoint with `policy.start_from` laid over it, and any warnings."""
    source = setup.scenario.policy.start_from
    if source is None:
        return fresh, []
    try:
        header, saved = within_limits(
            {"": source}, lambda: unpack(_KIND, FORMAT_VERSION, source_bytes(source))
        )
        identity, arrays = _identity(setup), fresh.flat()
        # A class that was run directly has no name of its own, and may since have been installed.
        names = str(header.get("policy")), identity["policy"]
        renamed = names[0] != names[1]
        if renamed and not any(name.startswith("local:") for name in names):
            raise InputError(f"it was saved with other policy settings: {' against '.join(names)}")
        if header.get("clusters_and_users") != identity["clusters_and_users"]:
            raise InputError("it was saved with other clusters and users settings")
        for name in [name for name in arrays if name.startswith(_LEARNED)]:
            found, wanted = saved.get(name), arrays[name]
            if found is None or (found.shape, found.dtype) != (wanted.shape, wanted.dtype):
                raise InputError(f"its {name} does not fit this buffer, resolution or options")
            if np.isnan(found).any() or (name.endswith("multiplier") and (found <= 0).any()):
                raise InputError(f"its {name} holds impossible values")
            if name == "controller/policy/sets" and setup.serving_sets:
                _require_in_reach(setup, found)
            arrays[name] = found
    except InputError as error:
        raise InputError(f"policy.start_from: {error}") from error
    moved = header.get("gains") != identity["gains"]
    warning = (
        "policy.start_from was learned with other channel gains; "
        "the seed places generated users, so keep it to keep them."
    )
    other = f"policy.start_from was learned by {names[0]!r}; make sure that is this policy."
    return Checkpoint.from_flat(0, arrays), [warning] * moved + [other] * renamed


def _require_in_reach(setup: Setup, sets: Ints) -> None:
    """Other gains may give a user other stations, though the arrays keep their shapes."""
    if sets.dtype == np.int64 and sets.shape == (setup.network.users, setup.positions):
        try:
            require_sets(sets, setup.links)
        except ValueError as error:
            raise InputError(f"it was saved on another network: {error}") from error


def _identity(setup: Setup) -> dict[str, str]:
    clusters = setup.clusters
    structure = clusters.stations.tobytes() + clusters.member_user.tobytes()
    return {
        "policy": setup.scenario.policy.name,
        "clusters_and_users": hashlib.sha256(structure).hexdigest(),
        "gains": hashlib.sha256(setup.network.gain_per_w.astype(np.float32).tobytes()).hexdigest(),
    }
