"""When two runs are the same run, whichever versions made them."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from gpu_dvrp.methods import METHODS, unrecorded_parameters
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.version import VERSION
from gpu_dvrp.solving.options import Options

ONLY_IF_SET = "balance", "travel_noise"  # so that the runs without them keep their identity


class Hardware(NamedTuple):
    backend: str
    threads: int | None  # None in the runs of version 0.1.0

    def covers(self, other: "Hardware") -> bool:
        return self.backend == other.backend and self.threads in (None, other.threads)


def deciding_settings(method: str, settings: Mapping[str, Any], version: str) -> dict[str, Any]:
    """The settings that decide a result. One that a version lacked has the value it ran with."""
    usual = asdict(METHODS[method].defaults) if method in METHODS else {}
    usual |= unrecorded_parameters(method, version)
    own = settings.get("parameters")
    whole = asdict(Options()) | {"history": None} | dict(settings)
    whole["parameters"] = usual | (own if isinstance(own, dict) else {})
    return {name: value for name, value in whole.items() if name not in ("read", "code")}


def identity(
    instance: str, method: str, seed: int, settings: Mapping[str, Any], version: str = VERSION
) -> str:
    deciding = deciding_settings(method, settings, version)
    deciding = {n: value for n, value in deciding.items() if value or n not in ONLY_IF_SET}
    return json.dumps([instance, method, seed, deciding], sort_keys=True)


def identity_of(result: Result) -> str:
    return identity(result.instance, result.method, result.seed, result.settings, result.version)


def hardware_of(result: Result) -> Hardware | None:
    """What a run with a time limit depends on. Other runs are the same anywhere."""
    return Hardware(result.backend, result.threads) if result.settings.get("time_limit") else None
