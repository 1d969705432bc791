"""The default method on days that are arrays. No step here looks at a single day."""

import numpy as np

from cuda_kernels.routing.problem import NONE, UNPLACED
from cuda_kernels.search.chain import BEST
from cuda_kernels.simulation import records
from cuda_kernels.simulation.adopting import FoundPlans
from gpu_dvrp.methods.engine.chains import PLAIN, ChainParameters, ChainPopulation, ChainStart
from gpu_dvrp.methods.engine.default_steps import CHAINS, wanted_steps
from gpu_dvrp.methods.engine.pacing import LAUNCHES, group_widths, launches_by_steps
from gpu_dvrp.simulation.array_days import ArrayDays, DayProblems
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Indices

MANY_NEW = 12  # more new orders are inserted first, to learn how many vehicles the search needs


def plan_arrays(
    days: ArrayDays, runs: Indices, parameters: ChainParameters, budget: Budget
) -> None:
    """Make the present decision of some runs, within a budget of steps."""
    new = days.records[runs, records.KNOWN] - days.records[runs, records.ANSWERED]
    if len(many := runs[new > MANY_NEW]):
        problems, chains = _chains_on(days, many, 1, parameters)
        chains.insert_only(problems.has_work)
        _take_best(days, many, chains)

    problems, chains = _chains_on(days, runs, parameters.chains or CHAINS, parameters)
    accepted, orders = problems.records[:, records.ACCEPTED], chains.orders
    steps = np.broadcast_to(budget.iterations or wanted_steps(orders, accepted), len(runs))
    widths = parameters.group or group_widths(steps / orders, chains.members)
    chains.form_groups(np.broadcast_to(widths, len(runs)))
    launches = launches_by_steps(steps, orders, 0, 1, LAUNCHES)
    chains.anneal(
        (own._replace(steps=np.where(problems.has_work, own.steps, NONE)) for own in launches),
        budget._report,
    )
    chains.insert_into_best()
    _take_best(days, runs, chains)


def _chains_on(
    days: ArrayDays, runs: Indices, members: int, parameters: ChainParameters
) -> tuple[DayProblems, ChainPopulation]:
    problems = days.pack(runs, parameters.removed, parameters.longest)
    found = problems.records * problems.has_work[:, None]
    orders = np.maximum(found[:, records.OPEN], 1)
    start = ChainStart(
        table=problems.table,
        links=problems.links,
        orders=orders,
        words=int(found[:, records.WORDS].max()),
        temperature_units=found[:, records.SPACING] / orders,
        vehicle_savings=found[:, records.VEHICLE_SAVING],
        penalty_units=np.full(len(runs), UNPLACED),
        kernels=PLAIN,
    )
    return problems, ChainPopulation(days.backend, start, members, parameters)


def _take_best(days: ArrayDays, runs: Indices, chains: ChainPopulation) -> None:
    days.take(runs, FoundPlans(chains.state.best, chains.state.scores, BEST, chains.members))
