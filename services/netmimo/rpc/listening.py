"""Where a service may listen: on loopback, unless it is guarded or told otherwise."""

import ipaddress
import socket

from netmimo.errors import InputError


def resolve(host: str, port: int, guarded: bool) -> tuple[socket.AddressFamily, str]:
    """The numeric address to bind, so that the one checked is the one used."""
    try:
        found = socket.getaddrinfo(host or None, port, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot listen on {host}: {error}") from None
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    if not guarded and not ipaddress.ip_address(address[0]).is_loopback:
        raise InputError(
            f"serving on {host}, beyond loopback, needs a token in NETMIMO_TOKEN, "
            "or --insecure to let anyone who can reach it start runs"
        )
    return family, str(address[0])


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
