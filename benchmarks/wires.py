"""Hosts of our own on this machine, joined by links with delay, loss and cuts. Needs root.

A host is a network namespace without a name, so it vanishes with its last process. Its only link is
a tun device, whose packets a thread here carries to the others: none can leave for a real network.
"""

import ctypes
import fcntl
import heapq
import math
import os
import random
import select
import socket
import struct
import subprocess
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

_CLONE_NEWNET, _TUNSETIFF, _TUN_WITHOUT_HEADER = 0x40000000, 0x400454CA, 0x1001
_HERE = "/proc/thread-self/ns/net"
_libc = ctypes.CDLL(None, use_errno=True)


def _check(status: int) -> None:
    if status:
        cause = os.strerror(ctypes.get_errno())
        raise OSError(f"network namespaces need root on Linux: {cause}")


@contextmanager
def _coming_back() -> Iterator[None]:
    with open(_HERE) as home:
        try:
            yield
        finally:
            _check(_libc.setns(home.fileno(), _CLONE_NEWNET))


class Wires:
    """Change `delay_s` (one way), `loss` (of each packet) and `cut` (pairs of hosts) at will.

    So too `rate_bps`, which all that one host sends must share, behind a queue without an end.
    """

    def __init__(self, names: Sequence[str], seed: int = 0) -> None:
        self.address = {name: f"10.77.0.{number}" for number, name in enumerate(names, 1)}
        self.delay_s = self.loss = 0.0
        self.rate_bps = math.inf
        self.cut: set[frozenset[str]] = set()
        self.carried = self.lost = 0
        self._random, self._closing = random.Random(seed), False
        self._namespace: dict[str, int] = {}
        self._tun: dict[str, int] = {}

    def __enter__(self) -> "Wires":
        with ExitStack() as undo:
            for name in self.address:
                with _coming_back():
                    self._add(name, undo)
            carrier = threading.Thread(target=self._carry, daemon=True)
            carrier.start()
            undo.callback(carrier.join)
            self._undo = undo.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._undo.close()

    @contextmanager
    def on(self, name: str) -> Iterator[None]:
        """Sockets that this thread opens, and processes that it starts, belong to that host."""
        with _coming_back():
            _check(_libc.setns(self._namespace[name], _CLONE_NEWNET))
            yield

    def round_trip_s(self, here: str, there: str, pings: int = 21) -> float:
        """The median, as measured with datagrams."""
        with ExitStack() as opened:
            ends = []
            for name in (here, there):
                with self.on(name):
                    ends.append(opened.enter_context(socket.socket(type=socket.SOCK_DGRAM)))
                ends[-1].bind((self.address[name], 0))
                ends[-1].settimeout(self.delay_s + 0.5)
            times_s = []
            for _ in range(pings):
                started_s = time.perf_counter()
                with suppress(TimeoutError):
                    for sender, receiver in (ends, ends[::-1]):
                        sender.sendto(b"ping", receiver.getsockname())
                        receiver.recv(4)
                    times_s.append(time.perf_counter() - started_s)
        return sorted(times_s)[len(times_s) // 2] if times_s else float("inf")

    def _add(self, name: str, undo: ExitStack) -> None:
        _check(_libc.unshare(_CLONE_NEWNET))
        self._namespace[name] = os.open(_HERE, os.O_RDONLY)
        undo.callback(os.close, self._namespace[name])
        self._tun[name] = tun = os.open("/dev/net/tun", os.O_RDWR)
        undo.callback(os.close, tun)
        fcntl.ioctl(tun, _TUNSETIFF, struct.pack("16sH22x", b"wire", _TUN_WITHOUT_HEADER))
        setup = f"link set lo up\naddr add {self.address[name]}/24 dev wire\nlink set wire up\n"
        subprocess.run(["ip", "-batch", "-"], input=setup, text=True, check=True)

    def _carry(self) -> None:
        host_of = {tun: name for name, tun in self._tun.items()}
        host_at = {socket.inet_aton(address): name for name, address in self.address.items()}
        flying: list[tuple[float, str, bytes]] = []
        free_s = dict.fromkeys(host_of, 0.0)
        while not self._closing:
            wait_s = max(flying[0][0] - time.monotonic(), 0) if flying else 0.1
            for tun in select.select(list(host_of), [], [], wait_s)[0]:
                packet = os.read(tun, 2048)
                to = host_at.get(packet[16:20]) if packet[0] >> 4 == 4 else None
                if to is None or frozenset((host_of[tun], to)) in self.cut:
                    continue
                if self._random.random() < self.loss:
                    self.lost += 1
                else:
                    start_s = max(free_s[tun], time.monotonic())
                    free_s[tun] = start_s + 8 * len(packet) / self.rate_bps
                    heapq.heappush(flying, (free_s[tun] + self.delay_s, to, packet))
            while flying and flying[0][0] <= time.monotonic():
                _, to, packet = heapq.heappop(flying)
                os.write(self._tun[to], packet)
                self.carried += 1
