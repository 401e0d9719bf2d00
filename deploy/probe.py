"""A container's health check: `probe.py http|grpc PORT` exits 0 if the service is ready.

Two dozen containers run this over and over beside a timed control loop. Importing grpc would
cost ten times the rest, so the standard health call is written out in HTTP/2 frames.
"""

import os
import socket
import sys

DATA, HEADERS, SETTINGS = 0, 1, 4
END_STREAM, END_HEADERS = 1, 4
EMPTY_MESSAGE = bytes(5)
SERVING = b"\0\0\0\0\x02\x08\x01"
FIELDS = {
    b":method": b"POST",
    b":scheme": b"http",
    b":path": b"/grpc.health.v1.Health/Check",
    b":authority": b"localhost",
    b"content-type": b"application/grpc",
    b"te": b"trailers",
}


def frame(kind: int, flags: int, stream: int, payload: bytes) -> bytes:
    return len(payload).to_bytes(3) + bytes([kind, flags]) + stream.to_bytes(4) + payload


def grpc_is_serving(connection: socket.socket) -> bool:
    literals = b"".join(b"\0%c%s%c%s" % (len(k), k, len(v), v) for k, v in FIELDS.items())
    connection.sendall(
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
        + frame(SETTINGS, 0, 0, b"")
        + frame(HEADERS, END_HEADERS, 1, literals)
        + frame(DATA, END_STREAM, 1, EMPTY_MESSAGE)
    )
    replies = connection.makefile("rb")
    while head := replies.read(9):
        payload = replies.read(int.from_bytes(head[:3]))
        if head[3] == DATA or (head[3] == HEADERS and head[4] & END_STREAM):
            return payload == SERVING
    return False


def secured(connection: socket.socket, folder: str) -> socket.socket:
    """With the service's own certificate, as its peers would call it."""
    import ssl

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(f"{folder}/ca.pem")
    context.load_cert_chain(f"{folder}/cert.pem", f"{folder}/key.pem")
    context.set_alpn_protocols(["h2"])
    return context.wrap_socket(connection, server_hostname="netmimo")


def gateway_is_ready(connection: socket.socket) -> bool:
    connection.sendall(b"GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n")
    return connection.makefile("rb").read().split()[1:2] == [b"200"]


if __name__ == "__main__":
    check = {"grpc": grpc_is_serving, "http": gateway_is_ready}[sys.argv[1]]
    try:
        with socket.socket() as connection:
            connection.settimeout(5)
            connection.connect((b"127.0.0.1", int(sys.argv[2])))
            folder = os.environ.get("NETMIMO_TLS_DIR") if check is grpc_is_serving else None
            sys.exit(
                0 if check(secured(connection, folder) if folder else connection) else "not ready"
            )
    except OSError as error:
        sys.exit(f"no answer: {error}")
