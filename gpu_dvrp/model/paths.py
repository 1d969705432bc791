"""The files that a day was read from: absolute in memory, relative to a file that records them."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gpu_dvrp.model.files import PathLike, is_stream

FILES = ("vehicles", "depots", "distances", "durations", "mapping")  # options of `read`


def as_stored_in(file: PathLike, settings: Mapping[str, Any]) -> dict[str, Any]:
    def relative(path: str, folder: Path) -> str:
        try:
            return Path(os.path.relpath(path, folder)).as_posix()
        except ValueError:  # on another drive
            return path

    return _with_paths(file, settings, relative)


def as_read_from(file: PathLike, settings: Mapping[str, Any]) -> dict[str, Any]:
    return _with_paths(file, settings, lambda path, folder: os.path.normpath(folder / path))


def _with_paths(
    file: PathLike, settings: Mapping[str, Any], change: Callable[[str, Path], str]
) -> dict[str, Any]:
    options, folder = settings.get("read"), Path(file).resolve().parent
    if not isinstance(options, dict) or is_stream(Path(file)):
        return dict(settings)
    paths = {name: options[name] for name in FILES if isinstance(options.get(name), str)}
    return {**settings, "read": options | {n: change(path, folder) for n, path in paths.items()}}
