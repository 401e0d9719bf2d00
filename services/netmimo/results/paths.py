"""A drop's geometry, as an outside channel model needs it. A path joins a user to a site."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from netmimo.radio.layout import offsets_m
from netmimo.radio.network import Network
from netmimo.results.fields import MAX_PATHS, ResultFields

PATH_COLUMNS = ("user", "site", "site_x_m", "site_y_m", "ground_distance_m", "line_of_sight")


def known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def line_of_sight(network: Network, user: int) -> list[bool] | None:
    fits = 0 < network.line_of_sight.size <= MAX_PATHS
    return network.line_of_sight[user].tolist() if fits else None


def wrap_shifts_m(network: Network) -> list[tuple[float, float]] | None:
    if network.users_sketched:
        return None
    return [(shift.real, shift.imag) for shift in network.wrap_shifts_m]


def has_paths(result: ResultFields) -> bool:
    sites = len({station.site for station in result.stations})
    return result.wrap_shifts_m is not None and len(result.users) * sites <= MAX_PATHS


def path_rows(result: ResultFields) -> Iterator[tuple[Any, ...]]:
    """A site stands where the user sees it: at its nearest copy, if the layout is wrapped."""
    places = {each.site: complex(each.x_m, each.y_m) for each in result.stations}
    sites = np.array(list(places.values()))
    shifts = [complex(*shift) for shift in result.wrap_shifts_m or ()]
    for user in result.users:
        here = complex(user.x_m, user.y_m)
        away = offsets_m(here - sites, 0j, shifts)
        seen = np.where(away == here - sites, sites, here - away)  # Unmoved ones are not rounded.
        sight: Sequence[bool | None] = user.line_of_sight or (None,) * len(sites)
        columns = seen.real.tolist(), seen.imag.tolist(), np.abs(away).tolist(), sight
        yield from ((user.user, *row) for row in zip(places, *columns, strict=True))
