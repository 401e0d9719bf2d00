"""What a drop's rays are drawn from: its geometry and large-scale parameters (steps 1 to 4)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints, Singles
from netmimo.radio.path_loss import LAWS
from netmimo.radio.sectors import Mounts
from netmimo.radio.shadowing import shadowing
from netmimo.radio.spatial.tables import LARGE_SCALE, LOS, NLOS, O2I, correlations, parameters
from netmimo.scenario.schema import Scenario

_CONDITIONS = (LOS, NLOS, O2I)


@dataclass(frozen=True)
class Scatter:
    """Any link's rays follow from this, so no drop's rays need be kept or sent."""

    scenario: Scenario
    sites: Complexes
    shifts: tuple[complex, ...]  # to each copy of a wrapped layout
    mounts: Mounts  # with every height and tilt filled in
    users: Complexes
    user_m: Floats  # heights
    clear: Bools  # (users, sites) line of sight, which for an indoor user ends at the wall
    condition: Ints  # (users, sites)
    normals: Singles  # (users, sites, large-scale parameters) correlated, each of unit variance

    @classmethod
    def draw(
        cls,
        scenario: Scenario,
        sites: Complexes,
        shifts: tuple[complex, ...],
        mounts: Mounts,
        users: Complexes,
        user_m: Floats,
        indoor: Bools,
        clear: Bools,
    ) -> "Scatter":
        condition = np.where(indoor[:, None], O2I, np.where(clear, LOS, NLOS))
        normals = np.zeros((*clear.shape, len(LARGE_SCALE)), dtype=np.float32)
        for each in _CONDITIONS:
            links = condition == each
            if (rows := links.any(axis=1)).any():
                normals[links] = _normals(scenario, each, users[rows], links[rows])
        return cls(scenario, sites, shifts, mounts, users, user_m, clear, condition, normals)

    def masts(self) -> Iterator[list[int]]:
        """The stations that share their rays: those of one site, at one height."""
        places = list(zip(self.mounts.site.tolist(), self.mounts.height_m.tolist(), strict=True))
        return (list(group) for _, group in groupby(range(len(places)), places.__getitem__))


def _normals(scenario: Scenario, condition: int, users: Complexes, links: Bools) -> Floats:
    """(chosen links, parameters) fields over the ground, mixed by a Cholesky factor.

    Shadowing comes first in that factor, so it can be the very field that the mean gains have.
    """
    channel, seed, sites = scenario.channel, scenario.seed, links.shape[1]
    law, table = LAWS[channel.path_loss], parameters(channel.path_loss, channel.carrier_hz)
    indoors_m = law.buildings.decorrelation_m if law.buildings else np.nan
    factor = np.linalg.cholesky(correlations(table, condition)).round(9)
    normals = np.zeros((np.count_nonzero(links), len(LARGE_SCALE)))
    for index, name in enumerate(LARGE_SCALE):
        if name == "K" and condition != LOS:
            continue
        distances_m = table[f"metres_{name}"] if index else (*law.decorrelation_m, indoors_m)
        # The first layers are the mean gains', one for each condition.
        shared = name == "SF" and channel.shadowing and channel.spreads_follow_shadowing
        layer = condition + len(_CONDITIONS) * (0 if shared else index + 1)
        field = shadowing(seed, layer, users, sites, float(distances_m[condition]), rough=True)
        normals -= np.outer(field[links], factor[:, index])  # Ours is a loss, the report's a gain.
    return normals
