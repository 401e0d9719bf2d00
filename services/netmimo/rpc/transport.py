"""How processes reach and trust each other: channel options, TLS, the token and the handshake."""

import hmac
from bisect import bisect_right
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import grpc

from netmimo.errors import InputError, NetmimoError
from netmimo.proto.common_pb2 import Handshake
from netmimo.version import __version__

PROTOCOL_VERSION = 7
HANDSHAKE = Handshake(protocol_version=PROTOCOL_VERSION, netmimo_version=__version__)
TLS_NAME = "netmimo"  # Containers' addresses change, so every certificate carries this name.
MAX_MESSAGE_BYTES = 2**30
_ENVELOPE_BYTES = 2**20  # for the names, shapes and other fields around a state
# gRPC percent-encodes a status's text, and refuses headers of more than 8 KiB in all.
_STATUS_BYTES, _CUT = 6_000, " [...]"

# gRPC's own threads answer pings, so a busy process passes and a frozen or cut-off one fails.
# Without the probe the window stays small, so that no ping waits long behind data: see `parts`.
_OPTIONS = [
    ("grpc.keepalive_time_ms", 1_000),
    ("grpc.keepalive_timeout_ms", 3_000),
    ("grpc.http2.ping_timeout_ms", 3_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.bdp_probe", 0),
    ("grpc.enable_channelz", 0),
    ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
]
SERVER_OPTIONS = [
    *_OPTIONS,
    ("grpc.http2.min_ping_interval_without_data_ms", 100),
    ("grpc.http2.max_ping_strikes", 0),
    ("grpc.so_reuseport", 0),
]
_CHANNEL_OPTIONS = [
    *_OPTIONS,
    ("grpc.min_reconnect_backoff_ms", 3_000),  # This is also the limit on connecting.
    ("grpc.use_local_subchannel_pool", 1),  # A new channel must not inherit an old one's backoff.
    ("grpc.enable_http_proxy", 0),
    ("grpc.enable_retries", 0),
    ("grpc.service_config_disable_resolution", 1),
]


class ProtocolError(ValueError):
    """The other side sent something that it should not have."""


def require_room(state_bytes: int) -> None:
    """gRPC would break the stream over a larger message, which looks like a lost process."""
    if state_bytes > (most := MAX_MESSAGE_BYTES - _ENVELOPE_BYTES):
        raise NetmimoError(
            f"a checkpoint of this run takes {state_bytes:,} bytes or more, and a message between "
            f"services holds {most:,}; use the local engine, a smaller network or policy memory, "
            "or no output.packet_records"
        )


def fit_status(text: str) -> str:
    """As much of the text as a status can carry. A longer one would look like a broken stream."""
    # A file name that is no UTF-8 leaves surrogates in a message, which gRPC cannot encode.
    text = text[:_STATUS_BYTES].encode(errors="backslashreplace").decode()
    sizes = accumulate(1 if " " <= c <= "~" and c != "%" else 3 * len(c.encode()) for c in text)
    kept = bisect_right(list(sizes), _STATUS_BYTES - len(_CUT))
    return text if kept == len(text) else text[:kept] + _CUT


async def abort(context: Any, code: grpc.StatusCode, text: str) -> None:
    """End a call with this status. No service does so in another way."""
    await context.abort(code, fit_status(text))


def check_handshake(theirs: Handshake) -> None:
    if theirs != HANDSHAKE:
        raise ProtocolError(
            f"the caller is netmimo {theirs.netmimo_version[:40]!r} with protocol "
            f"{theirs.protocol_version}; this is {__version__} with protocol {PROTOCOL_VERSION}"
        )


@dataclass(frozen=True)
class Trust:
    """A process's token, and its folder of ca.pem, cert.pem and key.pem for mutual TLS."""

    token: str | None = None
    tls_dir: Path | None = None

    def __post_init__(self) -> None:
        if self.token and not all("!" <= letter <= "~" for letter in self.token):
            raise InputError("the token should be printable ASCII without spaces")
        if self.tls_dir is not None:
            self._pems()

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()

    def dial(self, address: str) -> grpc.aio.Channel:
        if self.tls_dir is None:
            return grpc.aio.insecure_channel(f"dns:///{address}", _CHANNEL_OPTIONS)
        return grpc.aio.secure_channel(f"dns:///{address}", *self._secure())

    def dial_blocking(self, address: str) -> grpc.Channel:
        if self.tls_dir is None:
            return grpc.insecure_channel(f"dns:///{address}", _CHANNEL_OPTIONS)
        return grpc.secure_channel(f"dns:///{address}", *self._secure())

    def listen(self, server: grpc.aio.Server, address: str) -> int:
        """Returns the port."""
        if self.tls_dir is None:
            return server.add_insecure_port(address)
        authority, key, certificate = self._pems()
        credentials = grpc.ssl_server_credentials([(key, certificate)], authority, True)
        return server.add_secure_port(address, credentials)

    def _secure(self) -> tuple[grpc.ChannelCredentials, list[tuple[str, Any]]]:
        name = ("grpc.ssl_target_name_override", TLS_NAME)
        return grpc.ssl_channel_credentials(*self._pems()), [*_CHANNEL_OPTIONS, name]

    def _pems(self) -> list[bytes]:
        try:
            return [Path(f"{self.tls_dir}/{n}.pem").read_bytes() for n in ("ca", "key", "cert")]
        except OSError as error:
            raise InputError(f"--tls-dir: cannot read {error.filename}: {error.strerror}") from None


class TokenGuard(grpc.aio.ServerInterceptor):
    """Lets only health checks through without the token."""

    def __init__(self, trust: Trust) -> None:
        self._expected = f"Bearer {trust.token}".encode()

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        given = dict(handler_call_details.invocation_metadata).get("authorization", "")
        is_open = handler_call_details.method.startswith("/grpc.health.")
        if is_open or hmac.compare_digest(given.encode(), self._expected):
            return await continuation(handler_call_details)
        return grpc.stream_stream_rpc_method_handler(_refuse)


async def _refuse(_: object, context: Any) -> None:
    await abort(context, grpc.StatusCode.UNAUTHENTICATED, "the token is missing or wrong")
