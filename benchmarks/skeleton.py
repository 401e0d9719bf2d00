"""The reference for the distributed engine: processes that pass a slot's messages and do no work.

In a slot the controller ticks each station process, and each answers. Between the two, in every
round, each station process writes to each manager and gets an answer. It shares no code with the
services, but has their event loop, their scheduling and the gRPC options that save time.
"""

import asyncio
import os
import subprocess
import sys
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import grpc
import uvloop

PAYLOAD = bytes(300)
OPTIONS = [
    (f"grpc.{name}", 0)
    for name in ("http2.bdp_probe", "enable_channelz", "enable_retries", "enable_http_proxy")
]


@contextmanager
def skeleton(bs: int, cm: int) -> Iterator[tuple[list[int], Callable[[int, int], float]]]:
    """Gives the processes' ids, and a function from slots and rounds to the seconds they took."""
    children: list[Any] = []
    with ExitStack() as stack:

        def start(count: int, *arguments: str) -> list[str]:
            for _ in range(count):
                command, pipe = [sys.executable, __file__, *arguments], subprocess.PIPE
                child = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)
                children.append(stack.enter_context(child))
                stack.callback(child.kill)
            return [child.stdout.readline().strip() for child in children[-count:]]

        def pass_slots(slots: int, rounds: int) -> float:
            print(slots, rounds, file=children[-1].stdin, flush=True)
            return float(children[-1].stdout.readline())

        start(1, "bsc", *start(bs, "bs", *start(cm, "cm", str(bs))))
        pass_slots(20, 1)
        yield [child.pid for child in children], pass_slots


def _open(ports: tuple[str, ...]) -> list[Any]:
    channels = [grpc.aio.insecure_channel(f"127.0.0.1:{port}", OPTIONS) for port in ports]
    return [channel.stream_stream("/skeleton/Pass")() for channel in channels]


async def _ask(streams: list[Any], message: bytes) -> None:
    for stream in streams:
        await stream.write(message)
    for stream in streams:
        await stream.read()


async def _serve(handler: Callable[[object, Any], Awaitable[None]]) -> None:
    methods = {"Pass": grpc.stream_stream_rpc_method_handler(handler)}
    service = grpc.method_handlers_generic_handler("skeleton", methods)
    server = grpc.aio.server(handlers=[service], options=OPTIONS)
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(port, flush=True)
    await asyncio.to_thread(sys.stdin.read)  # It ends with the benchmark.


async def _manager(count: str) -> None:
    stations = []

    async def exchange(_: object, station: Any) -> None:
        stations.append(station)
        if len(stations) < int(count):  # The last to join answers them all.
            await asyncio.Event().wait()
        while True:
            for each in stations:
                await each.read()
            for each in stations:
                await each.write(PAYLOAD)

    await _serve(exchange)


async def _station(*ports: str) -> None:
    async def work(_: object, controller: Any) -> None:
        managers = _open(ports)
        while tick := await controller.read():
            for _ in range(tick[0]):
                await _ask(managers, PAYLOAD)
            await controller.write(PAYLOAD)

    await _serve(work)


async def _controller(*ports: str) -> None:
    stations = _open(ports)
    print(flush=True)
    while order := await asyncio.to_thread(sys.stdin.readline):
        slots, rounds = map(int, order.split())
        tick, started_s = bytes([rounds]) + PAYLOAD[1:], time.perf_counter()
        for _ in range(slots):
            await _ask(stations, tick)
        print(time.perf_counter() - started_s, flush=True)


if __name__ == "__main__":
    with suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    roles: dict[str, Any] = {"bsc": _controller, "bs": _station, "cm": _manager}
    uvloop.run(roles[sys.argv[1]](*sys.argv[2:]))
