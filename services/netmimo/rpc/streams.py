"""The open streams of one attempt, and what it means when one of them ends."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any, Generic, NoReturn, TypeVar

import grpc
from google.protobuf.message import DecodeError, Message

from netmimo.errors import InputError, NetmimoError
from netmimo.proto.common_pb2 import Process
from netmimo.rpc.parts import PART_BYTES, TAKES_PARTS, Joiner, split
from netmimo.rpc.transport import ProtocolError, Trust

_In = TypeVar("_In", bound=Message)
# gRPC reports a broken connection under many codes, so only those that we send are final.
REFUSALS = (
    grpc.StatusCode.INVALID_ARGUMENT,
    grpc.StatusCode.FAILED_PRECONDITION,
    grpc.StatusCode.UNAUTHENTICATED,
)
_BREAKS = (grpc.aio.BaseError, grpc.RpcError, asyncio.InvalidStateError)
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
    if isinstance(error, LostError):
        return grpc.StatusCode.ABORTED, str(error)
    if isinstance(error, ProtocolError | InputError):
        return grpc.StatusCode.INVALID_ARGUMENT, str(error)
    if isinstance(error, NetmimoError):
        return grpc.StatusCode.FAILED_PRECONDITION, str(error)
    _log.error("an attempt failed", exc_info=error, extra={"run_id": run_id})
    return grpc.StatusCode.FAILED_PRECONDITION, f"{type(error).__name__}: {error}"


async def _nothing() -> None:
    pass


class Stream(Generic[_In]):
    """One end of a call that carries encoded messages, so that a broadcast is encoded once.

    A large write waits for its reader. That cannot deadlock, because every process writes to its
    peers in the order of their shares, and reads all that is due before it writes.
    """

    def __init__(self, peer: Process, call: Any, incoming: type[_In]) -> None:
        self.peer, self._call, self._decode = peer, call, incoming.FromString
        self._joiner = Joiner()
        answers = hasattr(call, "invocation_metadata")
        self._sends_parts = not answers or TAKES_PARTS in call.invocation_metadata()
        self.on_part: Callable[[], Awaitable[None]] = _nothing
        """Called whenever a large message has moved on, in either direction."""

    async def receive(self) -> _In:
        while True:
            try:
                data = await self._call.read()
            except _BREAKS as error:
                raise await self.cause(error) from None
            if data is grpc.aio.EOF:
                raise await self.cause()
            if (whole := self._joiner.add(data)) is not None:
                break
            await self.on_part()
        try:
            return self._decode(whole)
        except DecodeError:
            raise ProtocolError(f"{describe(self.peer)} sent bytes that are no message") from None

    async def send(self, encoded: bytes) -> None:
        for part in split(encoded) if self._sends_parts else (encoded,):
            try:
                await self._call.write(part)
            except _BREAKS as error:
                raise await self.cause(error) from None
            if len(encoded) > PART_BYTES:
                await self.on_part()

    async def cause(self, error: Exception | None = None) -> Exception:
        """Why the stream has ended. Only the end that dialled is told a status."""
        if isinstance(error, grpc.aio.AioRpcError):
            code, details = error.code(), error.details() or ""
        elif isinstance(self._call, grpc.aio.Call) and self._call.done():
            code, details = await self._call.code(), await self._call.details()
        else:
            code, details = grpc.StatusCode.UNKNOWN, str(error or "")
        name = describe(self.peer)
        if code is grpc.StatusCode.ABORTED:  # It lost a worker of the other role.
            return LostError("bs" if self.peer.role == "cm" else "cm", f"{name} {details}")
        if code is grpc.StatusCode.FAILED_PRECONDITION:
            return NetmimoError(details)
        if code in REFUSALS:
            return NetmimoError(f"{name} refused: {details}")
        how = details or "it closed the stream"
        return LostError(self.peer.role, f"lost {name}: {how}", self.peer)


class Peers:
    """The other processes of an attempt. It ends with any of their streams, whichever it awaits."""

    def __init__(self, tasks: asyncio.TaskGroup, trust: Trust) -> None:
        self._tasks, self._trust = tasks, trust
        self._channels: list[grpc.aio.Channel] = []
        self.watching = True
        self.on_part: Callable[[], Awaitable[None]] = _nothing  # of the streams that it dials

    def dial(self, peer: Process, method: str, incoming: type[_In]) -> Stream[_In]:
        self._channels.append(channel := self._trust.dial(peer.address))
        metadata = (*self._trust.metadata, TAKES_PARTS)
        call: Any = channel.stream_stream(f"/netmimo.v1.{method}")(metadata=metadata)
        stream = Stream(peer, call, incoming)
        stream.on_part = self.on_part
        call.add_done_callback(lambda _: self.ended(stream))
        return stream

    def ended(self, stream: Stream[Any]) -> None:
        async def interrupt() -> NoReturn:
            raise await stream.cause()

        if self.watching:
            self.watching = False
            self._tasks.create_task(interrupt())

    async def close(self) -> None:
        for channel in self._channels:
            await channel.close()


@asynccontextmanager
async def open_peers(trust: Trust) -> AsyncIterator[Peers]:
    """The first stream to end interrupts the body with its error. All end with the body."""
    tasks = asyncio.TaskGroup()
    peers = Peers(tasks, trust)
    try:
        async with tasks:
            try:
                yield peers
            finally:
                peers.watching = False
    except ExceptionGroup as group:
        raise group.exceptions[0] from group.exceptions[0].__cause__
    finally:
        await peers.close()
