"""The routes of the pages and their files. None needs a token, so none holds the day's data."""

import gzip
import json
import re
import threading
from pathlib import Path

from fastapi import FastAPI, HTTPException, Response
from xstatic.pkg import leaflet

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.service.board.streets import SCALE, read_streets

STATIC = Path(__file__).with_name("static")
PAGES = {"/": "board.html", "/driver": "driver.html", "/track": "track.html"}
MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def add_pages(app: FastAPI, map_file: str | None, tiles: str | None) -> None:
    """Add `/`, `/driver`, `/track` and `/static/...` to the app.

    The map's background is `tiles`, a URL with {z}, {x} and {y}, or else the streets of `map_file`.
    """
    headers = _headers(tiles)
    streets = _Streets(None if tiles else map_file)
    # Requests only choose among these names, and never form a path.
    files = {path.name: path for path in STATIC.glob("*") if path.suffix in MEDIA_TYPES}
    files |= {name: Path(leaflet.BASE_DIR, name) for name in ("leaflet.js", "leaflet.css")}

    def static_file(name: str) -> Response:
        if name == "map.json":
            background = {"tiles": tiles, "streets": streets.map_file is not None}
            return Response(json.dumps(background), 200, headers, "application/json")
        if name == "streets.json":
            encoding = {"Content-Encoding": "gzip"}
            return Response(streets.compressed(), 200, headers | encoding, "application/json")
        if name not in files:
            raise HTTPException(404, "there is no such file")
        return Response(files[name].read_bytes(), 200, headers, MEDIA_TYPES[files[name].suffix])

    def add_page(path: str, name: str) -> None:
        app.add_api_route(path, lambda: static_file(name), include_in_schema=False)

    app.add_api_route("/static/{name}", static_file, include_in_schema=False)
    for path, name in PAGES.items():
        add_page(path, name)


class _Streets:
    """The streets as compressed JSON, read at the first request."""

    def __init__(self, map_file: str | None) -> None:
        self.map_file = map_file
        self._body = b""
        self._lock = threading.Lock()

    def compressed(self) -> bytes:
        # Waiting here would tie up a thread of the server for each request during a long read.
        if not self._body and not self._lock.acquire(blocking=False):
            raise HTTPException(503, "the streets are being read", {"Retry-After": "2"})
        if not self._body:
            try:
                self._body = gzip.compress(self._read().encode(), compresslevel=5)
            finally:
                self._lock.release()
        return self._body

    def _read(self) -> str:
        try:
            classes = read_streets(self.map_file) if self.map_file else []
        except InputError as error:
            log.warning("The board has no streets: %s", error)
            classes = []
        return json.dumps({"scale": SCALE, "classes": classes}, separators=(",", ":"))


def _headers(tiles: str | None) -> dict[str, str]:
    images = "'self' data:" + (f" {_tile_origin(tiles)}" if tiles else "")
    policy = (
        f"default-src 'none'; script-src 'self'; style-src 'self'; img-src {images};"
        " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return {
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "strict-origin",
        "Cache-Control": "no-cache",
    }


def _tile_origin(tiles: str) -> str:
    origin = re.match(r"https?://(\{s\}\.)?[A-Za-z0-9.-]+(:[0-9]+)?(?=/)", tiles)
    if not origin or not all(part in tiles for part in ("{z}", "{x}", "y}")):
        raise InputError("--tiles needs a URL such as https://tiles.example.org/{z}/{x}/{y}.png")
    return origin[0].replace("{s}", "*")
