"""`netmimo serve` and `netmimo up`."""

import gc
import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from netmimo.errors import InputError

GATEWAY_PORT, BSC_PORT = 8000, 50051


class Role(StrEnum):
    GATEWAY = "gateway"
    BSC = "bsc"
    CM = "cm"
    BS = "bs"


HostOption = Annotated[
    str, typer.Option(envvar="NETMIMO_HOST", help="Beyond loopback, needs a token or --insecure.")
]
DataDirOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        envvar="NETMIMO_DATA_DIR",
        help="Where the gateway keeps runs. [default: ~/.local/share/netmimo]",
    ),
]
InsecureOption = Annotated[
    bool,
    typer.Option("--insecure", envvar="NETMIMO_INSECURE", help="Serve anyone, without a token."),
]


def serve(
    role: Role,
    host: HostOption = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            metavar="P",
            envvar="NETMIMO_PORT",
            help=f"[default: {GATEWAY_PORT} for gateway, {BSC_PORT} for bsc, else any free one]",
        ),
    ] = None,
    bsc: Annotated[
        str, typer.Option(metavar="HOST:PORT", envvar="NETMIMO_BSC", help="The controller.")
    ] = f"127.0.0.1:{BSC_PORT}",
    advertise: Annotated[
        str | None,
        typer.Option(
            metavar="HOST[:PORT]",
            envvar="NETMIMO_ADVERTISE",
            help="Where others reach this worker. [default: where the controller sees it]",
        ),
    ] = None,
    data_dir: DataDirOption = None,
    tls_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            envvar="NETMIMO_TLS_DIR",
            help="Holds ca.pem, cert.pem and key.pem, for mutual TLS between services.",
        ),
    ] = None,
    insecure: InsecureOption = False,
) -> None:
    """Run one service. With $NETMIMO_TOKEN set, every caller needs that token."""
    gc.disable()  # Imports leave no garbage, and looking for it would take a fifth of their time.
    from netmimo.cli.logs import log_as_json
    from netmimo.cli.supervisor import end_with_supervisor
    from netmimo.inputs.limits import limit_readers
    from netmimo.rpc.watchdog import stuck_limit_s

    if not (bsc.rpartition(":")[0] and bsc.rpartition(":")[2].isdecimal()):
        raise InputError(f"--bsc should be HOST:PORT, not {bsc!r}")
    stuck_limit_s()  # A bad setting is refused before any kernel is compiled.
    limit_readers()
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # Its lines are not JSON.
    log_as_json(role.value)
    end_with_supervisor()
    token = os.environ.get("NETMIMO_TOKEN") or None
    if port is None:
        port = {Role.GATEWAY: GATEWAY_PORT, Role.BSC: BSC_PORT}.get(role, 0)
    if role is Role.GATEWAY:
        from netmimo.gateway import server

        gc.freeze()
        gc.enable()
        server.serve(host, port, bsc, data_dir, token, insecure, tls_dir)
    else:
        from netmimo.engine import launch
        from netmimo.rpc import transport

        gc.freeze()
        gc.enable()
        trust = transport.Trust(token, tls_dir)
        launch.serve(role.value, host, port, bsc, advertise, trust, insecure)


def up(
    bs: Annotated[int, typer.Option(min=1, max=256, metavar="N", help="Station processes.")] = 3,
    cm: Annotated[int, typer.Option(min=1, max=256, metavar="N", help="Manager processes.")] = 2,
    port: Annotated[
        int, typer.Option(min=1, max=65535, metavar="P", help="Of the gateway.")
    ] = GATEWAY_PORT,
    data_dir: DataDirOption = None,
    host: HostOption = "127.0.0.1",
    insecure: InsecureOption = False,
    fork: Annotated[
        bool,
        typer.Option("--fork", help="Start sooner, with roles that ps cannot tell apart."),
    ] = False,
) -> None:
    """Start every service as a local process, and restart those that die. Ctrl-C stops them."""
    from netmimo.cli.logs import log_as_json
    from netmimo.cli.supervisor import supervise

    log_as_json("up")
    gateway = ["--host", host, "--port", str(port), *["--insecure"] * insecure]
    if data_dir is not None:
        gateway += ["--data-dir", str(data_dir)]
    supervise(gateway, ["cm"] * cm + ["bs"] * bs, fork and hasattr(os, "fork"))
