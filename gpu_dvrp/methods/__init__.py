"""The built-in methods, by name."""

from collections.abc import Mapping
from typing import Any

from gpu_dvrp.methods.base import KernelMethod
from gpu_dvrp.methods.engine.sisr import Sisr
from gpu_dvrp.methods.papers.chen.alns import Alns
from gpu_dvrp.methods.papers.jia.acs import AntColony, CheapestInsertion
from gpu_dvrp.methods.papers.jia.spso import SetSwarm
from gpu_dvrp.methods.papers.khouadjia.dapso import Dapso, Memso
from gpu_dvrp.methods.papers.khouadjia.vns import Vns
from gpu_dvrp.methods.papers.okulewicz.two_phase import TwoPhaseSwarms
from gpu_dvrp.methods.papers.zhang.ess_pso import EssPso
from gpu_dvrp.model.errors import InputError

_ALL: tuple[type[KernelMethod[Any]], ...] = (
    Sisr,
    TwoPhaseSwarms,
    Dapso,
    Memso,
    Vns,
    SetSwarm,
    AntColony,
    CheapestInsertion,
    Alns,
    EssPso,
)
METHODS = {method.name: method for method in _ALL}
DEFAULT = Sisr.name


def method_named(name: str) -> type[KernelMethod[Any]]:
    if name not in METHODS:
        raise InputError(
            f"the method {name!r} is not one of {', '.join(METHODS)}; name your own as module:Class"
        )
    return METHODS[name]


def unrecorded_parameters(method: str, version: str) -> Mapping[str, Any]:
    """The parameters that a version's files lack, and that were not as their defaults are now."""
    return METHODS[method].unrecorded.get(version, {}) if method in METHODS else {}
