"""The stations that one role object serves, and their rows in arrays that span the network."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netmimo.arrays import Ints, State, fill_state
from netmimo.radio.network import Network


class Share:
    """In a state, each array is named `user/...` or `station/...`, after what its rows stand for.

    It has a row for each of the share's, or for each of the network's.
    """

    def __init__(self, network: Network, stations: Ints) -> None:
        """`stations` is ascending and not empty."""
        self.stations = stations
        self.users = np.flatnonzero(np.isin(network.station_of_user, stations))
        self.station_row = stations.searchsorted(network.station_of_user[self.users])
        """(these users,) each one's station among these."""
        self.ids: State = {"user/id": self.users, "station/id": stations}
        self._everyone = network.users

    def by_user(self, rows: NDArray[Any]) -> NDArray[Any]:
        """From rows for these users to rows for all, with zeros for the others."""
        whole = np.zeros_like(rows, shape=(self._everyone, *rows.shape[1:]), order="C")
        whole[self.users] = rows
        return whole

    def own_rows(self, state: State) -> State:
        return {
            name: array[self._ids_of(name)] if self._spans(name, array) else array
            for name, array in state.items()
        }

    def fill(self, state: State, whole: State) -> None:
        """Overwrite a state from that of the whole network. Raises ValueError."""
        for name, array in state.items():
            saved = {name: whole[name]} if name in whole else {}
            fill_state({name: array}, saved if self._spans(name, array) else self.own_rows(saved))

    def _ids_of(self, name: str) -> Ints:
        return self.users if name.startswith("user/") else self.stations

    def _spans(self, name: str, array: NDArray[Any]) -> bool:
        return len(array) != self._ids_of(name).size
