"""Who serves whom in a slot, as the pattern in force has it, and by which streams."""

import numpy as np

from netmimo.arrays import Ints, State
from netmimo.jit import ArrayRecord, entry, lean
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.radio.clusters import Clusters, is_pattern
from netmimo.radio.serving import Serving, Streams, serve_by_pattern


class Duties(ArrayRecord):
    """All arrays span the network."""

    clusters: Clusters
    station_of_user: Ints
    pattern: Ints
    serving: Serving


class Roster:
    def __init__(self, setup: Setup, needs: Needs) -> None:
        network = setup.network
        self.pattern = np.arange(network.stations)
        self.serving = Serving.empty(network.users, setup.positions)
        self.streams = Streams.of(np.ones(network.users, dtype=np.int64))
        self.duties = Duties(setup.clusters, network.station_of_user, self.pattern, self.serving)

    def follow(self, pattern: Ints | None) -> Ints:
        """Take a new pattern, if there is one. Returns the one in force."""
        if pattern is not None:
            self.pattern[...] = pattern
        _serve(self.duties)
        return self.pattern

    def gauge(self) -> State:
        return {"station/pattern": self.pattern}

    def state(self) -> State:
        return {"station/pattern": self.pattern}

    def resume(self) -> None:
        """Once `state` has been restored. Raises ValueError."""
        if not is_pattern(self.pattern, self.duties.clusters.stations):
            raise ValueError("the saved pattern is no partition into clusters")
        self.follow(None)


@entry
@lean
def _serve(duties: Duties) -> None:
    serve_by_pattern(duties.serving, duties.pattern, duties.clusters, duties.station_of_user)
