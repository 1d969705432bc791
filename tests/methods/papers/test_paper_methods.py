import numpy as np
import pytest

from gpu_dvrp import Budget, read, solve
from gpu_dvrp.evaluator import Evaluator
from gpu_dvrp.experiments.generators import make_dynamic, random_day
from gpu_dvrp.formats.demo import demo_day
from gpu_dvrp.methods.papers.jia import regions
from gpu_dvrp.methods.papers.jia.spso import SetParameters, SetSwarm
from gpu_dvrp.simulation.snapshot import part_of
from tests.support import days
from tests.support.days import SHARED, needs_shared


@pytest.mark.parametrize(
    ("method", "slices"),
    {
        "dapso": 25,
        "memso": 25,
        "vns": 25,
        "spso": 10,
        "acs": 10,
        "insertion": 10,
        "alns": "events",
    }.items(),
)
def test_each_takes_its_papers_rules(method, slices):
    settings = solve(demo_day(), method, iterations=1).settings
    assert (settings["slices"], settings["commit"]) == (slices, "eager")


@pytest.mark.parametrize("method", ["memso", "vns", "spso", "acs", "alns", "ess-pso"])
def test_its_own_budget_improves_on_its_start(method):
    start, end = (solve(demo_day(), method, static=True, iterations=n).distance for n in (1, None))
    assert end < start


@pytest.mark.parametrize(
    ("method", "switch"),
    [
        *(("spso", name) for name in ("partition", "archive", "refine")),
        *(
            ("ess-pso", name)
            for name in ("crossover", "mutation", "route_count", "swarm", "towards_best")
        ),
        ("dapso", "memory"),
    ],
)
def test_each_switch_changes_the_search(method, switch):
    def routes(**parameters):
        return solve(demo_day(), method, slices=4, iterations=4, parameters=parameters).routes

    assert routes() != routes(**{switch: 0})


def test_regions_hold_about_three_vehicle_loads_and_every_order_once():
    snapshot = Evaluator(random_day(200, "clustered")).snapshot
    centres = regions.find_centres(snapshot)
    assert len(centres) == snapshot.orders.demand.sum() // (3 * 186) + 1
    parts = regions.split(snapshot, centres).values()
    assert sorted(order for part in parts for order in part.orders) == list(range(200))


def test_the_archive_keeps_the_best_arcs_among_the_orders_that_are_left(cpu):
    snapshot = Evaluator(random_day(40)).snapshot
    fewer = part_of(snapshot, np.arange(5, 40), np.arange(40), snapshot.plan)
    parameters = SetParameters(partition=False)
    method = SetSwarm(cpu, parameters)
    [plan] = method.search([snapshot], [50], Budget())
    archive = np.full((parameters.particles, 2 * 35), -1)
    method._recall(method._archives[0, 0], fewer, archive)
    depot, expected = 35, np.full((35, 2), -1)
    for route in plan:
        path = [depot, *(order - 5 if order >= 5 else -1 for order in route), depot]
        for before, order, after in zip(path, path[1:], path[2:], strict=False):
            if order >= 0:
                expected[order] = before, after
    assert expected.ravel().tolist() in archive.tolist()


def test_insertion_never_moves_an_order():
    day = make_dynamic(random_day(60))
    assert solve(day, "insertion").moves == 0 < solve(day, "acs").moves


@pytest.mark.parametrize("method", ["alns", "ess-pso", "sisr"])
def test_with_too_few_vehicles_no_promise_is_broken(method):
    result = solve(days.random_day(0, "tight", 40), method, slices="events", iterations=20)
    promised = {o for d in result.decisions for plan in d.plans.values() for o in plan}
    assert promised == {stop.order for route in result.routes for stop in route.stops}
    assert result.rejected
    assert all(entry.reason.startswith(("no room", "impossible")) for entry in result.rejected)


@needs_shared
@pytest.mark.parametrize(("name", "optimum"), [("C101", 828.94), ("C201", 591.56)])
def test_ess_pso_finds_the_clustered_optima(name, optimum):
    result = solve(read(SHARED / "data" / "solomon" / f"{name}.txt"), "ess-pso")
    assert result.distance == pytest.approx(optimum, abs=0.005)


def test_no_set_particle_turns_back_after_its_first_stop_while_an_order_fits():
    bare = {"partition": False, "refine": False, "greed": 1}
    result = solve(random_day(120), "spso", iterations=3, parameters=bare)
    assert sum(len(route.stops) == 1 for route in result.routes) <= 1
