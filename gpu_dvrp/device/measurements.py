"""The speeds that `doctor` has measured, kept in the user's cache for `auto` to read."""

import json
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from cuda_kernels.runtime.code_cache import digest_of
from gpu_dvrp.model.files import write_atomically
from gpu_dvrp.model.version import VERSION

FORMAT = 1
# The kinds of work: many solutions evaluated at once, and the searches of many days or chains.
SWARM, BATCH = "swarm", "batch"


class MeasuredSpeed(NamedTuple):
    """The rates of one kind of work on both back ends, in its own units a second."""

    gpu_rate: float
    cpu_rate: float
    cpu_threads: int
    gpu_teams: int  # among which the GPU's rate is taken to be shared

    @property
    def team_slowdown(self) -> float:
        """How many times slower one team of the GPU is than one thread of the CPU."""
        return (self.cpu_rate / self.cpu_threads) / (self.gpu_rate / self.gpu_teams)


def folder() -> Path:
    cache_home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache_home, "gpu-dvrp", "measurements")


def store_speeds(device: str, speeds: Mapping[str, MeasuredSpeed]) -> Path:
    """Replace this version's measurements of a device, and return their file."""
    work = {kind: speed._asdict() for kind, speed in speeds.items()}
    content = {"format": FORMAT, "version": VERSION, "device": device, "work": work}
    path = folder() / f"{VERSION}-{digest_of(device)}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, json.dumps(content, indent=1) + "\n")
    _speeds_in.cache_clear()
    return path


def stored_speeds(kind: str) -> dict[str, MeasuredSpeed]:
    """This version's measurements of a kind of work, by the description of each device."""
    return {device: own[kind] for device, own in _speeds_in(folder()).items() if kind in own}


@cache  # an Evaluator chooses its back end at every call
def _speeds_in(path: Path) -> dict[str, dict[str, MeasuredSpeed]]:
    """A file that is damaged, or of another format or version, counts as missing."""
    found = {}
    with suppress(OSError):
        for file in path.glob("*.json"):
            with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
                content = json.loads(file.read_bytes())
                speeds = {kind: MeasuredSpeed(**own) for kind, own in content["work"].items()}
                is_sound = all(0 < number < math.inf for own in speeds.values() for number in own)
                if is_sound and (content["format"], content["version"]) == (FORMAT, VERSION):
                    found[content["device"]] = speeds
    return found
