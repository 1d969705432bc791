"""The built-in methods, by name."""

from typing import Any

from gpu_dvrp.errors import InputError
from gpu_dvrp.methods.acs import AntColony, Insertion
from gpu_dvrp.methods.alns import Alns
from gpu_dvrp.methods.base import KernelMethod
from gpu_dvrp.methods.dapso import Dapso, Memso
from gpu_dvrp.methods.ess_pso import EssPso
from gpu_dvrp.methods.sisr import Sisr
from gpu_dvrp.methods.spso import SetSwarm
from gpu_dvrp.methods.two_phase import TwoPhaseSwarms
from gpu_dvrp.methods.vns import Vns

_ALL: tuple[type[KernelMethod[Any]], ...] = (
    Sisr,
    TwoPhaseSwarms,
    Dapso,
    Memso,
    Vns,
    SetSwarm,
    AntColony,
    Insertion,
    Alns,
    EssPso,
)
METHODS = {method.name: method for method in _ALL}
DEFAULT = Sisr.name


def method_named(name: str) -> type[KernelMethod[Any]]:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]
