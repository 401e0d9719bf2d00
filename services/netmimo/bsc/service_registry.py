"""The controller's list of live workers."""

import asyncio
import time

from netmimo.proto.common_pb2 import Process
from netmimo.rpc.streams import LostError

# Workers come in bursts, when all start or the controller restarts. A run waits for the burst.
_QUIET_S, _MOST_WAIT_S = 0.5, 2.0


class Registry:
    def __init__(self) -> None:
        self._members: dict[str, tuple[Process, asyncio.Event]] = {}
        self._joined_s = 0.0

    def add(self, process: Process) -> asyncio.Event:
        """The event is set when the process is dropped, and should register again."""
        self.drop(process.id)
        self._members[process.id] = process, (dropped := asyncio.Event())
        self._joined_s = time.monotonic()
        return dropped

    def drop(self, process_id: str) -> None:
        if process_id in self._members:
            self._members.pop(process_id)[1].set()

    def live(self, role: str) -> list[Process]:
        found = (process for process, _ in self._members.values() if process.role == role)
        return sorted(found, key=lambda process: process.id)

    async def team(self) -> tuple[list[Process], list[Process]]:
        """The station and manager processes for a new attempt."""
        deadline_s = time.monotonic() + _MOST_WAIT_S
        while (wait_s := min(self._joined_s + _QUIET_S, deadline_s) - time.monotonic()) > 0:
            await asyncio.sleep(wait_s)
        for role in ("bs", "cm"):
            if not self.live(role):
                raise LostError(role, f"no {role} process is registered")
        return self.live("bs"), self.live("cm")
