"""A tiny town for OSRM, and a proxy that counts requests and can fail.

The town is a grid of SIDE x SIDE crossings. A river runs between its columns 2 and 3, with one road
bridge in row 0 and a footbridge in the last row. Row 2 is one way, eastwards.
"""

import threading
import urllib.error
import urllib.request
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from urllib.parse import parse_qs, urlsplit

SIDE, STEP = 6, 0.004


def crossing(column, row):
    """Longitude and latitude."""
    return round(10 + column * STEP, 6), round(50 + row * STEP, 6)


def at(column, row):
    return dict(zip(("lon", "lat"), crossing(column, row), strict=True))


def town_xml():
    ids = {place: k for k, place in enumerate(product(range(SIDE), repeat=2), 1)}
    ways = []
    for column, row in list(ids):
        if row + 1 < SIDE:
            ways.append(((column, row), (column, row + 1), {"highway": "residential"}))
        if column + 1 < SIDE and (column != 2 or row in (0, SIDE - 1)):
            tags = {"highway": "footway" if column == 2 and row else "residential"}
            tags |= {"oneway": "yes"} if row == 2 else {}
            ways.append(((column, row), (column + 1, row), tags))
    lines = ['<?xml version="1.0"?>', '<osm version="0.6">']
    for place, number in ids.items():
        lines.append(
            '<node id="{}" version="1" lon="{}" lat="{}"/>'.format(number, *crossing(*place))
        )
    for number, (start, end, tags) in enumerate(ways, 1):
        lines.append(
            f'<way id="{number}" version="1"><nd ref="{ids[start]}"/><nd ref="{ids[end]}"/>'
        )
        lines += [*(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()), "</way>"]
    return "\n".join([*lines, "</osm>\n"])


class Proxy(ThreadingHTTPServer):
    """Passes requests on to a server. `failures` of them get a 503, and `edit` changes replies."""

    def __init__(self, server_url):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.server_url, self.url = server_url, f"http://127.0.0.1:{self.server_port}"
        self.tables, self.failures, self.most_entries = [], 0, 100 * 100
        self.edit = lambda body: body


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        proxy, query = self.server, parse_qs(urlsplit(self.path).query.replace(";", ","))
        shape = [
            len(query[key][0].split(",")) for key in ("sources", "destinations") if key in query
        ]
        if proxy.failures:
            proxy.failures -= 1
            status, body = 503, b""
        elif shape and shape[0] * shape[1] > proxy.most_entries:
            status, body = 400, b'{"code": "TooBig", "message": "Too many table coordinates"}'
        else:
            proxy.tables += [tuple(shape)] if shape else []
            status, body = _passed_on(proxy.server_url + self.path)
        self.send_response(status)
        self.end_headers()
        self.wfile.write(proxy.edit(body))

    def log_message(self, *_):
        pass


def _passed_on(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as reply:
            return reply.status, reply.read()
    except urllib.error.HTTPError as error:
        return error.code, error.read()


@contextmanager
def proxy_to(server_url):
    with Proxy(server_url) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.02], daemon=True).start()
        yield proxy
        proxy.shutdown()
