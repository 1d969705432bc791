"""Cluster centres in users' own coordinates, and the kernel that only assigns orders to them."""

from cuda_kernels.evaluator.populations import Layout, Populations, first_gene, load_layout, refuse
from cuda_kernels.routing.assignment import REACH, Assignment, assign_to_centres, set_centre
from cuda_kernels.routing.floats import NOT_FINITE, exponent_of, in_units
from cuda_kernels.routing.problem import load_problem
from cuda_kernels.runtime.team import Ints, Longs, Table, rank, row, size, team_sum, view
from cuda_kernels.runtime.variants import Problems

FACTOR_BITS = 46


def assign_orders(
    team: int, work: Ints, problems: Problems, given: Populations, refused: Table, vehicles: Table
) -> None:
    """It takes a word of scratch memory for each order, vehicle and centre."""
    problem = row(given.problem, 0)[team]
    p, layout = load_problem(problems, problem), load_layout(row(given.layouts, problem))
    a = Assignment(
        vehicle=view(work, 0, p.orders),
        room=view(work, p.orders, p.vehicles),
        queue=view(work, 0, 0),
        points=view(work, p.orders + p.vehicles, layout.genes // 2),
        vehicles=layout.vehicles,
        clusters=layout.each,
    )
    coordinates = view(row(given.coordinates, 0), first_gene(layout, team), layout.genes)
    if scale_centres(a, coordinates, layout):
        refuse(refused)
        return
    assign_to_centres(p, a)
    chosen = row(vehicles, team)
    for order in range(rank(), p.orders, size()):
        chosen[order] = a.vehicle[order]


def on_grid(word: int, middle: int, layout: Layout) -> int:
    offset = max(min(in_units(word, layout.unit) - middle, layout.reach), -layout.reach)
    return max(min((offset * layout.factor + (1 << FACTOR_BITS - 1)) >> FACTOR_BITS, REACH), -REACH)


def scale_centres(a: Assignment, coordinates: Longs, layout: Layout) -> int:
    """Load centres from the user's plane, and count those that are not finite."""
    invalid = 0
    for cluster in range(a.clusters):
        for vehicle in range(rank(), a.vehicles, size()):
            centre = vehicle * a.clusters + cluster
            x, y = coordinates[2 * centre], coordinates[2 * centre + 1]
            invalid += max(exponent_of(x), exponent_of(y)) == NOT_FINITE
            across, up = on_grid(x, layout.middle_x, layout), on_grid(y, layout.middle_y, layout)
            set_centre(a, vehicle, cluster, across, up)
    return team_sum(invalid)
