"""Dynamic vehicle routing on batched CUDA and CPU kernels. Only these names are public."""

from cuda_kernels.runtime.backend import DeviceError
from gpu_dvrp.checker.result import check
from gpu_dvrp.evaluator import Evaluation, Evaluator
from gpu_dvrp.experiments.batch import batch
from gpu_dvrp.experiments.environment import environment
from gpu_dvrp.experiments.report import report
from gpu_dvrp.experiments.simulate import Simulation, simulate
from gpu_dvrp.experiments.tuning import tune
from gpu_dvrp.formats import read
from gpu_dvrp.formats.demo import demo_day
from gpu_dvrp.live.session import LiveDay
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.policy import Policy
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.travel import Travel
from gpu_dvrp.model.vehicle import Break, Vehicle
from gpu_dvrp.model.version import VERSION
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Method, Plan, Snapshot
from gpu_dvrp.solving import solve
from gpu_dvrp.views.outputs import save
from gpu_dvrp.views.pictures import plot

__version__ = VERSION
__all__ = [
    "Break",
    "Budget",
    "DeviceError",
    "Evaluation",
    "Evaluator",
    "InputError",
    "Instance",
    "LiveDay",
    "Method",
    "Order",
    "Plan",
    "Policy",
    "Result",
    "RunError",
    "Simulation",
    "Snapshot",
    "Travel",
    "Vehicle",
    "batch",
    "check",
    "demo_day",
    "environment",
    "plot",
    "read",
    "report",
    "save",
    "simulate",
    "solve",
    "tune",
]
