"""Add to a written problem what cluster centres need: positions, and orders by their size."""

from cuda_kernels.routing.problem import EXTENT, load_problem
from cuda_kernels.runtime.team import Ints, rank, size, team_min
from cuda_kernels.runtime.variants import Problems
from cuda_kernels.simulation.arithmetic import INFINITE
from cuda_kernels.simulation.packing.members import PLACE, PROBLEM, MemberTables, members_of
from cuda_kernels.simulation.records import DayTables


def write_positions(
    team: int, work: Ints, problems: Problems, t: DayTables, tables: MemberTables
) -> None:
    p, m = load_problem(problems, team), members_of(t, tables, team)
    left = bottom = INFINITE
    right = top = -INFINITE
    for k in range(rank(), p.places, size()):
        at = m.places[k] * PLACE.words
        x, y = m.sites[at + PLACE.x], m.sites[at + PLACE.y]
        left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
    left, right, bottom, top = team_min(left), -team_min(-right), team_min(bottom), -team_min(-top)
    centre_x, centre_y = (left + right) // 2, (bottom + top) // 2
    cell = max(right - left, top - bottom) // (2 * EXTENT) + 1
    for k in range(rank(), p.places, size()):
        at = m.places[k] * PLACE.words
        p.x[k] = (m.sites[at + PLACE.x] - centre_x + cell // 2) // cell
        p.y[k] = (m.sites[at + PLACE.y] - centre_y + cell // 2) // cell
    for order in range(rank(), p.orders, size()):
        larger, demand = 0, p.demand[order]
        for other in range(p.orders):
            larger += p.demand[other] + (other < order) > demand
        p.largest_first[larger] = order
    if rank() == 0:
        record = m.record
        record[PROBLEM.centre_x], record[PROBLEM.centre_y] = centre_x, centre_y
        record[PROBLEM.cell] = cell
