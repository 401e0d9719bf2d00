import asyncio
from types import SimpleNamespace

import grpc
import pytest

from netmimo.engine.distributed.lines import Line, LostError
from netmimo.proto.common_pb2 import Process

# A write that meets a dead peer turns the whole call's status into INTERNAL.
CODES = ("UNAVAILABLE", "CANCELLED", "UNKNOWN", "INTERNAL", "DEADLINE_EXCEEDED")
BREAKS = [grpc.aio.AioRpcError(grpc.StatusCode[code], None, None) for code in CODES]


@pytest.mark.parametrize("error", [*BREAKS, grpc.aio.InternalError(), grpc.aio.UsageError()])
def test_however_a_stream_breaks_it_is_a_loss_to_recover_from(error):
    async def read():
        raise error

    line = Line(Process(role="bs", id="bs-1"), SimpleNamespace(read=read))

    with pytest.raises(LostError, match="lost bs-1"):
        asyncio.run(line.read())
