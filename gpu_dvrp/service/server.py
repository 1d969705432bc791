"""Put the service together, and run it until it is stopped."""

import os
import re
import secrets
import socket
import sys
import threading
from collections.abc import Callable, Collection
from types import FrameType

import uvicorn
from fastapi import FastAPI

from gpu_dvrp.live.session import LiveDay
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.files import log
from gpu_dvrp.service import openapi
from gpu_dvrp.service.access import Tokens
from gpu_dvrp.service.board.pages import add_pages
from gpu_dvrp.service.guards import SiteGuard, address_in, host_name, is_loopback
from gpu_dvrp.service.routes import ServiceRoutes
from gpu_dvrp.service.vroom_queue import ProblemQueue
from gpu_dvrp.service.wall_clock import clock_for
from gpu_dvrp.service.writer import DayWriter
from gpu_dvrp.travel.roads import legs_of

TOKEN_VARIABLE = "GPU_DVRP_TOKEN"
SHORT_TOKEN = 16  # characters
SHUTDOWN_SECONDS = 10  # that open requests get to finish


def serve(
    day: LiveDay,
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    clock: str | None = None,
    no_token: bool = False,
    tiles: str | None = None,
    allowed_hosts: Collection[str] = (),
    on_start: Callable[[str, str], object] | None = None,
    stop: threading.Event | None = None,
) -> None:
    """Serve a day until SIGINT or SIGTERM comes, or `stop` is set.

    Once it listens, `on_start` gets the URL and the dispatcher's token, on a thread of its own.
    """
    require_safe(host, no_token, allowed_hosts)
    token, stop = (
        os.environ.get(TOKEN_VARIABLE) or secrets.token_urlsafe(24),
        stop or threading.Event(),
    )
    with _listener(host, port) as listener:
        writer = DayWriter(day, clock_for(day._fleet, clock))

        def is_stopping() -> bool:
            return stop.is_set() or writer.failure is not None

        def announce() -> None:
            url, is_shown = _url(host, listener), not (no_token or os.environ.get(TOKEN_VARIABLE))
            link = f"{url}/#{token}" if is_shown else f"{url}/"
            print(f"The board is at {link}", file=sys.stderr, flush=True)  # and in no log
            if on_start:
                threading.Thread(target=on_start, args=(url, token), daemon=True).start()

        app = make_app(day, writer, Tokens(token, not no_token), tiles, is_stopping)
        config = uvicorn.Config(
            SiteGuard(app, host, allowed_hosts),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_keep_alive=30,  # trackers report every few seconds
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        _warn_of_exposure(host, no_token, token)
        writer.start()
        try:
            _StoppableServer(config, announce, stop, is_stopping).run([listener])
        finally:
            writer.stop()
    if writer.failure:
        raise writer.failure


def make_app(
    day: LiveDay,
    writer: DayWriter,
    tokens: Tokens,
    tiles: str | None,
    is_stopping: Callable[[], bool],
) -> FastAPI:
    instance = day._fleet.instance
    legs = legs_of(instance.travel)
    roads = legs.router.source if legs and legs.router else None
    app = FastAPI(docs_url=None, redoc_url=None, redirect_slashes=False)  # those pages use a CDN
    app.openapi = openapi.description  # type: ignore[method-assign]
    problems = ProblemQueue(day._asked, roads, is_stopping)
    ServiceRoutes(instance, writer, tokens, problems, is_stopping).add_to(app)
    add_pages(app, roads if roads and "://" not in roads else None, tiles)
    return app


def require_safe(host: str, no_token: bool, allowed_hosts: Collection[str]) -> None:
    """Refuse settings that would open the day to strangers, or that no client could meet."""
    if no_token and (allowed_hosts or not is_loopback(host)):
        raise InputError("--no-token is for loopback only, and not for use behind a proxy")
    for name in allowed_hosts:
        if "/" in name or "*" in name or not host_name(name):
            raise InputError(f"--allow-host takes a name such as dispatch.example.com, not {name}")
    if not re.fullmatch("[!-~]*", os.environ.get(TOKEN_VARIABLE, "")):
        raise InputError(f"{TOKEN_VARIABLE} must be printable ASCII with no spaces")


def _warn_of_exposure(host: str, no_token: bool, token: str) -> None:
    if not is_loopback(host):
        log.warning("Tokens cross the network in the clear, unless a reverse proxy adds TLS")
    if len(token) < SHORT_TOKEN and not no_token:
        log.warning("%s has under %d characters, and may be guessed", TOKEN_VARIABLE, SHORT_TOKEN)


def _listener(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise RunError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    # Connections inherit this. Without it, a reply's body waits 40 ms behind its header.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(host: str, listener: socket.socket) -> str:
    if not host or ((address := address_in(host)) and address.is_unspecified):
        host = "::1" if ":" in host else "127.0.0.1"
    name = f"[{host}]" if ":" in host else host
    return f"http://{name}:{listener.getsockname()[1]}"


class _StoppableServer(uvicorn.Server):
    """Returns after a signal, where Uvicorn would raise it again before the result is saved."""

    def __init__(
        self,
        config: uvicorn.Config,
        announce: Callable[[], None],
        stop: threading.Event,
        is_stopping: Callable[[], bool],
    ) -> None:
        super().__init__(config)
        self._announce, self._stop, self._is_stopping = announce, stop, is_stopping

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._announce()

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._is_stopping()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._stop.set()
