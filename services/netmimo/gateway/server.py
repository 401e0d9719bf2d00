"""Serving the gateway: `netmimo serve gateway`."""

import asyncio
import logging
import os
import signal
import socket
import threading
from contextlib import closing
from pathlib import Path
from types import FrameType

import uvicorn

from netmimo.errors import InputError, NetmimoError
from netmimo.gateway.app import create_app
from netmimo.gateway.core import Gateway
from netmimo.gateway.settings import Settings
from netmimo.inputs.limits import limit_readers
from netmimo.rpc.listening import join_address, resolve
from netmimo.rpc.watchdog import stuck_limit_s, watch_for_a_stuck_loop

_DRAIN_S = 3
_log = logging.getLogger(__name__)


def default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "netmimo"


def serve(
    host: str = "127.0.0.1",
    port: int = 8000,
    bsc: str | None = None,
    data_dir: Path | None = None,
    token: str | None = None,
    insecure: bool = False,
    tls_dir: Path | None = None,
) -> None:
    """Serve until SIGINT or SIGTERM. Unfinished runs stay in the store, for the next start."""
    limit_readers()
    names = f"{host},{os.environ.get('NETMIMO_ALLOWED_HOSTS', '')}".lower().split(",")
    settings = Settings(
        data_dir=Path(data_dir or default_data_dir()).expanduser(),
        bsc=bsc,
        token=token or None,
        tls_dir=tls_dir,
        allowed_hosts=frozenset(name.strip() for name in names) - {""},
        max_queued=_max_queued(),
    )
    with closing(_listen(host, port, guarded=bool(token) or insecure)) as listener:
        gateway = Gateway(settings)
        config = uvicorn.Config(
            create_app(gateway),
            log_config=None,
            log_level="warning",
            access_log=False,
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=_DRAIN_S,
        )
        url = "http://" + join_address(*listener.getsockname()[:2])
        _log.info("gateway at %s, keeping runs in %s", url, settings.data_dir)
        _Server(config, gateway).serve_on(listener)


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, gateway: Gateway) -> None:
        super().__init__(config)
        self._gateway, self._stuck_s = gateway, stuck_limit_s()

    def serve_on(self, listener: socket.socket) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, self.handle_exit)
        self.run([listener])

    async def main_loop(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return await super().main_loop()  # The process is someone else's, and not ours to end.
        watchdog = asyncio.create_task(watch_for_a_stuck_loop(self._stuck_s))
        try:
            await super().main_loop()
        finally:
            watchdog.cancel()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn's own, this ends the event streams and leaves the exit status at 0."""
        self.should_exit = self._gateway.scheduler.closing = True


def _listen(host: str, port: int, guarded: bool) -> socket.socket:
    family, address = resolve(host, port, guarded)
    try:
        listener = socket.create_server((address, port), family=family, backlog=512)
    except OSError as error:
        raise NetmimoError(f"cannot listen on {host}:{port}: {error}") from None
    # Connections inherit this. Without it, a body waits 40 ms for its headers' acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _max_queued() -> int:
    text = os.environ.get("NETMIMO_MAX_QUEUED") or str(Settings.max_queued)
    if not (text.isdecimal() and int(text) >= 1):
        raise InputError(f"NETMIMO_MAX_QUEUED should be a whole number from 1, not {text!r}")
    return int(text)
