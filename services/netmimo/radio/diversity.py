"""How many ways a link's channel can vary, which correlated ports make fewer than their number."""

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.contents import Replay
from netmimo.radio.channels import Channels
from netmimo.radio.network import Network
from netmimo.scenario.schema import Scenario

_ENTRIES_AT_ONCE = 4_000_000


def diversity(scenario: Scenario, network: Network, replay: Replay | None) -> Floats:
    """(users,) (tr R)² / tr R² of the link to each one's own station: from 1 to the antennas.

    So many independent ports would give ‖h‖² the same spread. Without `replay` it is the model's.
    """
    order = np.full(network.users, float(network.antennas))
    if not replay and (scenario.channel.fading != "3gpp" or network.scatter is None):
        return order
    changes: dict[str, object] = {"channel": scenario.channel.model_copy(update={"replay": None})}
    if replay:  # Over the whole file, so that the length of the run changes nothing.
        changes = {"slots": replay.shape[0] * replay.hold_slots}
    scenario = scenario.model_copy(update=changes)
    at_once = max(_ENTRIES_AT_ONCE // network.antennas**2, 1)
    for first in range(0, network.users, at_once):
        users = np.arange(first, min(first + at_once, network.users))
        links = users, network.station_of_user[users, None], np.ones((users.size, 1))
        covariance = Channels(scenario, *links, replay, network.scatter).covariance()[:, 0]
        power = np.trace(covariance, axis1=1, axis2=2).real
        order[users] = power**2 / np.maximum((np.abs(covariance) ** 2).sum(axis=(1, 2)), 1e-300)
    # Rounded, so that the last bits of a library's sums reach no decision.
    return np.asarray(order.round(2).clip(1, network.antennas))
