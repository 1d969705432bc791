"""Watch the launches that a method really makes, and call kernel functions as plain Python."""

import copy
from dataclasses import replace

import numpy as np

from cuda_kernels.routing.problem import SCALARS, Problem, load_problem
from cuda_kernels.routing.routes import ROUTE_SLOTS, load_plan, routes_in
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp import Policy
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.device.comparison import Comparing
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options
from tests.support import naive
from tests.support.days import FLAVOURS, random_day, small
from tests.support.real_fleets import FEATURES, TIMED_COSTS, real_day

RULES = ("kinds", "rates", "skills", "prizes"), FEATURES, ("windows", "breaks", "elapsed", "setups")
RULES += ((*TIMED_COSTS, "shipments", "gaps", "windows", "breaks", "elapsed", "reloads"),)
MERGING = {"chains": 5, "group": 2}


def compare(method, other, flavours=FLAVOURS, launches=6, **parameters):
    """Tallies of a method's launches on days of these flavours, on the CPU and another back end."""
    both = Comparing(choose_backend("cpu"), other, launches)
    runs = [(random_day(1, flavour, 9 + k), k) for k, flavour in enumerate(flavours)]
    if method == "sisr":
        many_at_once = random_day(1, "deadline", 14, dynamic=False), 0
        list(solve_together([many_at_once], method, Options(**small(method)), both))  # by savings
        runs.append(many_at_once)
        runs += [(real_day(k, own, 9, 3, dynamic=k > 0), k) for k, own in enumerate(RULES)]
    for more in [{}] + [MERGING] * (method == "sisr"):
        chosen = small(method) | {"parameters": small(method)["parameters"] | parameters | more}
        options = Options(slices=3, commit="late", margin=0.3, **chosen)
        list(solve_together(runs, method, options, both))
    options = Options(slices=6, travel_noise=0.5, policy=Policy(safety_margin=0.1), **small(method))
    list(solve_together(runs[-2:], method, options, both))
    if method == "sisr":
        options = Options(loading="depot", iterations=16, parameters={"chains": 1, "futures": 2})
        list(solve_together([(with_history(f), 1) for f in flavours], method, options, both))
    return both.tallies


def with_history(flavour, orders=10):
    past = [random_day(seed, flavour, orders).orders for seed in (2, 3)]
    return replace(random_day(1, flavour, orders), _history=past)


class Recording(Backend):
    name, description = "cpu", "recording"

    def __init__(self, kernel):
        self._kernel, self.seen = kernel, []

    def prepare(self, *kernels):
        pass

    def _run(self, kernel, teams, words, arguments):
        before = copy.deepcopy(arguments)
        choose_backend("cpu").launch(kernel, teams, words, *arguments)
        if kernel is self._kernel:
            self.seen.append(
                (as_arrays(load_problem(arguments[0], 0)), before, copy.deepcopy(arguments))
            )


def watch_kernels(cpu, monkeypatch):
    """Two sets that collect the names of the kernels prepared and launched from now on."""
    prepared, launched = set(), set()
    prepare, launch = type(cpu).prepare, type(cpu).launch

    def preparing(backend, *kernels):
        prepared.update(kernel.__name__ for kernel in kernels)
        prepare(backend, *kernels)

    def launching(backend, kernel, *arguments):
        launched.add(kernel.__name__)
        launch(backend, kernel, *arguments)

    monkeypatch.setattr(type(cpu), "prepare", preparing)
    monkeypatch.setattr(type(cpu), "launch", launching)
    return prepared, launched


def as_arrays(p):
    p = Problem(*p[:SCALARS], *map(np.array, p[SCALARS:]))
    matrices = {name: getattr(p, name).reshape(p.places, -1) for name in Problem._fields[-4:]}
    return p._replace(**matrices)


def launches_of(method, kernel, seed, **parameters):
    """(problem, arguments before, arguments after) over a day of each flavour."""
    recording, chosen = Recording(kernel), small(method)
    chosen = chosen | {"parameters": chosen["parameters"] | parameters}
    for flavour in FLAVOURS:
        options = Options(slices=5, commit="late", margin=0.4, **chosen)
        list(solve_together([(random_day(seed, flavour, 14), seed)], method, options, recording))
    assert recording.seen
    return recording.seen


def plain(p, plan):
    """A problem and its routes for a team of one thread in plain Python."""
    q = Problem(*map(int, p[:SCALARS]), *(np.ravel(array).tolist() for array in p[SCALARS:]))
    s = routes_in(q, memoryview(np.zeros(ROUTE_SLOTS * len(q.place), np.int32)))
    load_plan(q, s, naive.links_of(p, plan, len(q.place)).tolist())
    return q, s
