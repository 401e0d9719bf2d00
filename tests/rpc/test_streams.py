import asyncio
from types import SimpleNamespace

import grpc
import pytest

from netmimo.proto.common_pb2 import Process
from netmimo.proto.workers_pb2 import Report
from netmimo.rpc.streams import LostError, Stream

# A write that meets a dead peer turns the whole call's status into INTERNAL.
CODES = ("UNAVAILABLE", "CANCELLED", "UNKNOWN", "INTERNAL", "DEADLINE_EXCEEDED")
BREAKS = [grpc.aio.AioRpcError(grpc.StatusCode[code], None, None) for code in CODES]


@pytest.mark.parametrize(
    "error", [*BREAKS, grpc.aio.InternalError(), grpc.aio.UsageError(), asyncio.InvalidStateError()]
)
def test_however_a_stream_breaks_it_is_a_loss_to_recover_from(error):
    async def fail(*_):
        raise error

    stream = Stream(Process(role="bs", id="bs-1"), SimpleNamespace(read=fail, write=fail), Report)

    with pytest.raises(LostError, match="lost bs-1"):
        asyncio.run(stream.receive())
    with pytest.raises(LostError, match="lost bs-1"):
        asyncio.run(stream.send(b""))
