"""The reference for the distributed engine: a bare grpc.aio echo between two processes."""

import asyncio
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import grpc


async def _serve() -> None:
    async def echo(_: object, context: Any) -> None:
        while (message := await context.read()) is not grpc.aio.EOF:
            await context.write(message)

    handlers = {"Echo": grpc.stream_stream_rpc_method_handler(echo)}
    server = grpc.aio.server(handlers=[grpc.method_handlers_generic_handler("bench", handlers)])
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(port, flush=True)
    await server.wait_for_termination()


async def _time(port: int, echoes: int) -> float:
    async with grpc.aio.insecure_channel(f"127.0.0.1:{port}", [("grpc.enable_http_proxy", 0)]) as c:
        call = c.stream_stream("/bench/Echo")()
        for number in range(-100, echoes):
            if number == 0:
                started_s = time.perf_counter()
            await call.write(bytes(64))
            await call.read()
        return (time.perf_counter() - started_s) / echoes


@contextmanager
def echo_timer() -> Iterator[Callable[[], float]]:
    """Gives a function that measures one round trip on an open stream, in seconds."""
    with subprocess.Popen([sys.executable, __file__], stdout=subprocess.PIPE) as server:
        assert server.stdout is not None
        try:
            port = int(server.stdout.readline())
            yield lambda: asyncio.run(_time(port, 2000))
        finally:
            server.kill()


if __name__ == "__main__":
    asyncio.run(_serve())
