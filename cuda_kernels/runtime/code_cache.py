"""Machine code on disk, under a name that changes with all that went into it."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from cuda_kernels.runtime.backend import log

ROOT = Path(__file__).parents[2]
USUAL_FOLDERS = [  # like those of Numba's own cache, and Numba's setting moves them too
    Path(__file__).with_name("__pycache__"),
    Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "gpu-dvrp"),
]
_IMPORT = re.compile(
    rb"^ *from (cuda_kernels|cpu_fallback)([\w.]*) import \(?([\w, ]*)", re.MULTILINE
)
_SEAL = hashlib.sha256().digest_size


@cache
def source_digest(*modules: str) -> str:
    """Of these modules and of all in the kernel packages that they import."""
    sources: dict[str, bytes] = {}
    pending = list(modules)
    for name in pending:
        if name not in sources:
            sources[name] = Path(ROOT, *name.split(".")).with_suffix(".py").read_bytes()
            for package, path, names in _IMPORT.findall(sources[name]):
                source = (package + path).decode()
                is_folder = Path(ROOT, *source.split(".")).is_dir()
                inside = (f"{source}.{own.split()[0]}" for own in names.decode().split(","))
                pending += inside if is_folder else [source]
    return hashlib.sha256(b"".join(sources.values())).hexdigest()[:16]


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """A file ends in its own checksum, so one that is torn counts as missing."""
    for folder in _folders():
        with suppress(OSError):
            data = (folder / name).read_bytes()
            if data[-_SEAL:] == hashlib.sha256(data[:-_SEAL]).digest():
                return data[:-_SEAL]
    code = make()
    if not any(_store(f / name, code + hashlib.sha256(code).digest()) for f in _folders()):
        say_uncached()
    return code


@cache
def say_uncached() -> None:
    log.info("No folder can hold compiled kernels; set NUMBA_CACHE_DIR to a writable one")


def writable_folder() -> Path | None:
    """The folder to which compiled kernels go, if any can take them."""
    return next((folder for folder in _folders() if _store(folder / "writable", b"")), None)


def _folders() -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return [Path(chosen, "gpu-dvrp")] if chosen else USUAL_FOLDERS


def _store(path: Path, data: bytes) -> bool:
    """Other processes see the whole file or none."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as folder:
            Path(folder, path.name).write_bytes(data)
            os.replace(Path(folder, path.name), path)
    except OSError:
        return False
    return True
