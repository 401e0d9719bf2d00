"""The open streams of one attempt, and what it means when one of them ends."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, Generic, TypeVar

import grpc
from google.protobuf.message import DecodeError

from netmimo.engine.distributed.transport import ProtocolError, Trust
from netmimo.errors import InputError, NetmimoError
from netmimo.proto.common_pb2 import Process

_In = TypeVar("_In")
_Out = TypeVar("_Out")
_WAITING_MESSAGES = 16
# gRPC reports a broken connection under many codes, so only those that we send are final.
REFUSALS = (
    grpc.StatusCode.INVALID_ARGUMENT,
    grpc.StatusCode.FAILED_PRECONDITION,
    grpc.StatusCode.UNAUTHENTICATED,
)
_log = logging.getLogger(__name__)


class LostError(Exception):
    """A process is gone or out of reach, or a role has none. Another attempt may succeed."""

    def __init__(self, role: str, cause: str, process: Process | None = None) -> None:
        super().__init__(cause)
        self.role, self.process = role, process


def describe(process: Process) -> str:
    return f"{process.id} at {process.address}" if process.address else process.id


def status_of(error: BaseException, run_id: str = "") -> tuple[grpc.StatusCode, str]:
    """How a call ends after this error."""
    text = str(error)
    if isinstance(error, LostError):
        return grpc.StatusCode.ABORTED, text
    if isinstance(error, ProtocolError | InputError):
        return grpc.StatusCode.INVALID_ARGUMENT, text
    if isinstance(error, NetmimoError):
        return grpc.StatusCode.FAILED_PRECONDITION, text
    _log.error("an attempt failed", exc_info=error, extra={"run_id": run_id})
    return grpc.StatusCode.FAILED_PRECONDITION, f"{type(error).__name__}: {text}"


class Line(Generic[_In, _Out]):
    """One stream. Its reads and writes go on in the background, beside those of the others."""

    def __init__(self, peer: Process, stream: Any) -> None:
        self.peer, self._stream = peer, stream
        self._inbox = asyncio.Queue[_In](_WAITING_MESSAGES)
        self._outbox = asyncio.Queue[_Out](_WAITING_MESSAGES)
        self.receive, self.send = self._inbox.get, self._outbox.put

    async def read(self) -> None:
        try:
            while (message := await self._stream.read()) is not grpc.aio.EOF:
                await self._inbox.put(message)
        except DecodeError:
            raise ProtocolError(f"{describe(self.peer)} sent bytes that are no message") from None
        except grpc.aio.AioRpcError as error:
            raise self._explain(error) from None
        except grpc.aio.BaseError as error:
            raise self._lost(str(error)) from None
        raise self._lost("it closed the stream")

    async def write(self) -> None:
        try:
            while True:
                await self._stream.write(await self._outbox.get())
        except (grpc.aio.BaseError, grpc.RpcError, asyncio.InvalidStateError):
            return  # The reader learns why.

    def _explain(self, error: grpc.aio.AioRpcError) -> Exception:
        code, details = error.code(), error.details() or ""
        if code is grpc.StatusCode.ABORTED:  # It lost a worker of the other role.
            other = "bs" if self.peer.role == "cm" else "cm"
            return LostError(other, f"{describe(self.peer)} {details}")
        if code not in REFUSALS:
            return self._lost(details)
        if code is grpc.StatusCode.FAILED_PRECONDITION:
            return NetmimoError(details)
        return NetmimoError(f"{describe(self.peer)} refused: {details}")

    def _lost(self, how: str) -> LostError:
        return LostError(self.peer.role, f"lost {describe(self.peer)}: {how}", self.peer)


class Switchboard:
    def __init__(self, tasks: asyncio.TaskGroup, trust: Trust) -> None:
        self._tasks, self._trust = tasks, trust
        self._pumps: list[asyncio.Task[None]] = []
        self._channels: list[grpc.aio.Channel] = []

    def answer(self, peer: Process, stream: Any) -> Line[Any, Any]:
        line = Line[Any, Any](peer, stream)
        self._pumps += [self._tasks.create_task(pump()) for pump in (line.read, line.write)]
        return line

    def dial(self, peer: Process, method: Callable[[grpc.aio.Channel], Any]) -> Line[Any, Any]:
        self._channels.append(channel := self._trust.dial(peer.address))
        return self.answer(peer, method(channel)(metadata=self._trust.metadata))

    def stop(self) -> None:
        for pump in self._pumps:
            pump.cancel()

    async def close(self) -> None:
        for channel in self._channels:
            await channel.close()


@asynccontextmanager
async def switchboard(trust: Trust) -> AsyncIterator[Switchboard]:
    """The first line to fail interrupts the body with its error. All lines end with the body."""
    tasks = asyncio.TaskGroup()
    board = Switchboard(tasks, trust)
    try:
        async with tasks:
            yield board
            board.stop()
    except ExceptionGroup as group:
        raise group.exceptions[0] from group.exceptions[0].__cause__
    finally:
        await board.close()
