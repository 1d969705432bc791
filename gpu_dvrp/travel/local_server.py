"""Build OSRM's graph of a map into a cache, and run a server on it that ends with this process."""

import hashlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from gpu_dvrp.model.errors import InputError, RoadError
from gpu_dvrp.model.files import log

START_SECONDS = 300  # a country's graph loads slowly
# A keeper stops the server when its input closes, which happens even if this process is killed.
_KEEPER = """
import os, subprocess, sys, threading
server = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)
threading.Thread(target=lambda: (os.read(0, 1), server.kill()), daemon=True).start()
server.wait()
"""


class _Server(NamedTuple):
    keeper: "subprocess.Popen[bytes]"
    url: str


_servers: dict[tuple[str, str], _Server] = {}
_lock = threading.Lock()


def url_for(map_file: str, profile: str) -> str:
    """The URL of a loopback server for a map and a profile. It is started if none is running."""
    with _lock:
        server = _servers.get((map_file, profile))
        if server is None or server.keeper.poll() is not None:
            server = _servers[map_file, profile] = _start(_graph(Path(map_file), profile))
        return server.url


def _program(name: str) -> str:
    """From osrm-bindings, from its programs unpacked into the environment, or from the PATH."""
    package = find_spec("osrm")
    folders = [*(package.submodule_search_locations or () if package else ())]
    folders.append(str(Path(sys.prefix, "osrm", "osrm")))
    path = os.pathsep.join(os.path.join(folder, "bin") for folder in folders)
    if found := shutil.which(name, path=path) or shutil.which(name):
        return found
    remedy = 'pip install ".[roads]"'
    if sys.version_info < (3, 12):  # it has no wheel there, but its programs need no Python
        remedy = "pip install --no-deps --python-version 3.12 --only-binary :all: --target"
        remedy += f" {Path(sys.prefix, 'osrm')} osrm-bindings"
    raise RoadError(f"a map needs OSRM's program {name}; put it on the PATH, or run: {remedy}")


def _profile_script(profile: str) -> Path:
    root = Path(_program("osrm-extract")).resolve().parents[1]
    for folder in "share/profiles", "share/osrm/profiles", "profiles":
        if (script := root / folder / f"{profile}.lua").exists():
            return script
    raise RoadError(f"OSRM's profile {profile}.lua is not under {root}")


def _graph(map_file: Path, profile: str) -> Path:
    """The graph's files, which are built once for each map, profile and version of OSRM."""
    try:
        with map_file.open("rb") as file:
            is_xml = file.read(200).lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")
            file.seek(0)
            mark = hashlib.file_digest(file, "sha256")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=map_file) from None
    script = _profile_script(profile)
    mark.update(_run("osrm-extract", "--version").stdout + script.read_bytes())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "gpu-dvrp", "roads")
    folder = cache / f"{mark.hexdigest()[:20]}-{profile}"
    if not folder.exists():
        log.info("Building the %s graph of %s (first use only)", profile, map_file.name)
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            work = Path(scratch, "graph")
            work.mkdir()
            _build(map_file, work / ("map.osm" if is_xml else "map.osm.pbf"), script)
            with suppress(OSError):  # another process was quicker
                work.rename(folder)
    return folder / "map.osrm"


def _build(map_file: Path, copy: Path, script: Path) -> None:
    shutil.copyfile(map_file, copy)  # OSRM writes beside its input
    graph = copy.with_name("map.osrm")
    for step in (
        ("osrm-extract", "-p", script, copy),
        ("osrm-partition", graph),
        ("osrm-customize", graph),
    ):
        if (done := _run(*step)).returncode:
            said = done.stdout.decode(errors="replace").strip().splitlines()[-1:]
            cause = f"OSRM finds no roads for the profile {script.stem} in this map"
            raise InputError(f"{cause} ({''.join(said)[:200]})", file=map_file)
    copy.unlink()


def _run(name: str, *arguments: object) -> "subprocess.CompletedProcess[bytes]":
    command = [_program(name), *map(str, arguments)]
    return subprocess.run(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )


def _start(graph: Path) -> _Server:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [_program("osrm-routed"), "-a", "MLD", "-i", "127.0.0.1", "-p", str(port), str(graph)]
    keeper = subprocess.Popen(
        [sys.executable, "-I", "-c", _KEEPER, *command, "-l", "NONE"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C must leave it running until the result is written
    )
    deadline = time.monotonic() + START_SECONDS
    while keeper.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
            return _Server(keeper, f"http://127.0.0.1:{port}")
        time.sleep(0.02)
    keeper.communicate()
    raise RoadError(f"osrm-routed did not start; delete {graph.parent} to build the graph again")
