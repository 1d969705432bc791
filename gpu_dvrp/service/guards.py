"""Checks on a request before it is looked at: its Host, its Origin and the size of its body."""

import asyncio
import ipaddress
import json
from collections.abc import Collection
from typing import Any
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from gpu_dvrp.service import limits
from gpu_dvrp.service.limits import RefusalError

PRIVATE = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
HINTS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


def json_response(content: Any, status: int = 200) -> Response:
    """`content` is a value, or the bytes of its JSON."""
    body = content if isinstance(content, bytes) else json.dumps(content).encode()
    return Response(body, status, PRIVATE | HINTS.get(status, {}), "application/json")


def host_name(authority: str) -> str:
    """The name or address in `host:port`, or "" if it has none."""
    try:
        return "" if "@" in authority else urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


def address_in(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def is_loopback(name: str) -> bool:
    address = address_in(name)
    return address.is_loopback if address else name == "localhost"


class SiteGuard:
    """Refuses requests that another site's page makes, directly or by DNS rebinding."""

    def __init__(self, app: ASGIApp, host: str, allowed_hosts: Collection[str]) -> None:
        self._app, self._host = app, host.lower()
        self._allowed = set(map(host_name, allowed_hosts))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers, answer = Headers(scope=scope), self._app
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self._is_ours(host_name(host)):
            error = "the Host header names another site; see --allow-host"
            answer = json_response({"ok": False, "error": error}, 400)
        elif origin is not None and not self._is_same_site(origin, host):
            error = "requests from another site's pages are refused"
            answer = json_response({"ok": False, "error": error}, 403)
        await answer(scope, receive, send)

    def _is_ours(self, name: str) -> bool:
        if is_loopback(name) or name == self._host or name in self._allowed:
            return True
        return not is_loopback(self._host) and bool(address_in(name))  # only names can be rebound

    def _is_same_site(self, origin: str, host: str) -> bool:
        authority = origin.partition("://")[2]
        return authority.lower() == host.lower() or host_name(authority) in self._allowed


async def body_of(request: Request, most_bytes: int) -> bytes:
    """Read a body, and give up as soon as it is known to be too large or too slow."""
    too_large = RefusalError(413, f"a request here may have {most_bytes:,} bytes at most")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(limits.BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > most_bytes:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise RefusalError(408, "the request's body did not arrive") from None
    return bytes(body)
