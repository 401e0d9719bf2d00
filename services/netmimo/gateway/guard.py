"""Who may ask: the token, the checks that keep other websites out, and the browser's headers."""

import hmac
import ipaddress
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from netmimo.gateway.refusals import refusal
from netmimo.gateway.settings import Settings

_OPEN_PATHS = ("/", "/healthz", "/docs", "/openapi.json")
_OPEN_FOLDERS = ("/dashboard/", "/docs/")
_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:]+))(?::\d*)?")

# Plotly writes styles inline, and saves pictures through data and blob URLs.
_POLICY = (
    "default-src 'self'; script-src 'self'{scripts}; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'"
)
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                # Swagger UI starts from an inline script, on a page that holds no user's text.
                scripts = " 'unsafe-inline'" if scope["path"] == "/docs" else ""
                policy = {"Content-Security-Policy": _POLICY.format(scripts=scripts)}
                MutableHeaders(scope=message).update(_HEADERS | policy)
            await send(message)

        answer = self._objection(scope["method"], scope["path"], Headers(scope=scope)) or self._app
        await answer(scope, receive, send_with_headers)

    def _objection(self, method: str, path: str, headers: Headers) -> Response | None:
        token = self._settings.token
        if not token and not self._is_ours(headers.get("host", "localhost")):
            return refusal(
                403,
                "this gateway does not answer to that host name; use its IP address, "
                "or give it a token, or add the name to NETMIMO_ALLOWED_HOSTS",
            )
        if method not in ("GET", "HEAD") and _from_another_site(headers):
            return refusal(403, "requests from pages of other websites are refused")
        if token and path not in _OPEN_PATHS and not path.startswith(_OPEN_FOLDERS):
            scheme, _, given = headers.get("authorization", "").partition(" ")
            matches = hmac.compare_digest(given.strip().encode("latin-1"), token.encode())
            if scheme.lower() != "bearer" or not matches:
                detail = "this gateway needs its token (NETMIMO_TOKEN) as Authorization: Bearer"
                return refusal(401, detail, headers={"WWW-Authenticate": "Bearer"})
        return None

    def _is_ours(self, host: str) -> bool:
        """A website can point its own DNS name at us, but it cannot own an address or localhost."""
        found = _HOST.fullmatch(host.lower())
        name = (found[1] or found[2]).rstrip(".") if found else ""
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return f".{name}".endswith(".localhost") or name in self._settings.allowed_hosts
        return True


def _from_another_site(headers: Headers) -> bool:
    """Browsers send one of these headers, and pages can forge neither. Other clients send none."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = headers.get("origin")
    return origin is not None and origin.partition("://")[2] != headers.get("host")
