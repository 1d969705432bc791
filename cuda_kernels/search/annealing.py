"""Simulated annealing on ruin-and-recreate steps, a team for each chain."""

from typing import NamedTuple

from cuda_kernels.routing.problem import (
    NONE,
    PLAIN,
    WITH_WINDOWS,
    Problem,
    load_problem,
)
from cuda_kernels.routing.random import draw
from cuda_kernels.routing.routes import Routes, copy_words, route_words, store_plan
from cuda_kernels.runtime.team import Ints, LongTable, rank, row, size, team_sum
from cuda_kernels.runtime.variants import Problems, tuned_for
from cuda_kernels.search.chain import (
    BEST,
    MEAN_STOPS,
    Chains,
    chain_in,
)
from cuda_kernels.search.ruin_and_recreate import (
    Limits,
    is_accepted,
    ruin_and_recreate,
    threshold_at,
)
from cuda_kernels.search.trials import (
    count_absences,
    drop_trial,
    keep_if_best,
    keep_trial,
    save_standing,
    standing_of,
    start_chain,
)


class Cooling(NamedTuple):
    """One problem's share of a launch, and the columns of `coolings`."""

    steps: int  # NONE skips the problem
    temperature: int  # 256 times the temperature, which falls in a straight line
    end_temperature: int
    by_absences: int  # judge a plan with unplaced orders by their absences, so hard ones get a turn
    group: int  # the teams that share a plan; if several, `anneal` only readies it for `merging`
    vehicle_saving: int  # in fleet minimisation, what emptying a route may cost; otherwise 0


@tuned_for(PLAIN, WITH_WINDOWS)
def anneal(
    team: int,
    work: Ints,
    problems: Problems,
    c: Chains,
    coolings: LongTable,
    launch: int,
    first: int,
    last: int,
) -> None:
    """Take steps `first` up to `last` of the problem's row of `coolings`.

    Step 0 begins by inserting what is unplaced. A later one resumes where the last launch ended.
    """
    p = load_problem(problems, team // c.members)
    cooling = load_cooling(coolings, team // c.members)
    if cooling.steps == NONE or not leads(c, cooling, team):
        return
    chain = chain_in(p, work, c, team)
    if first == 0:
        now, stops = start_chain(p, chain), mean_stops(p, chain.routes)
        if rank() == 0:
            chain.checkpoint[MEAN_STOPS] = stops
    else:
        now, stops = standing_of(chain), chain.checkpoint[MEAN_STOPS]
        copy_words(chain.saved, work, route_words(p))
    best = keep_if_best(p, chain, now, chain.scores[BEST])
    limits = limits_for(p, stops, c, cooling)
    stream = draw(draw(p.seed, launch), team % c.members)

    for step in range(first, min(last, cooling.steps) if cooling.group == 1 else 0):
        key = draw(stream, step)
        threshold = threshold_at(temperature_at(cooling, step), key)
        trial = ruin_and_recreate(p, chain, limits, now.missing, threshold, key)
        if is_accepted(p, chain, trial, now.missing, threshold, cooling.by_absences):
            now = keep_trial(p, chain, now, trial)
            best = keep_if_best(p, chain, now, best)
        else:
            drop_trial(p, chain, trial)
        count_absences(chain, now.missing)

    store_plan(p, chain.routes, chain.links)
    save_standing(p, chain, now, best)


def temperature_at(cooling: Cooling, step: int) -> int:
    fall = cooling.end_temperature - cooling.temperature
    return cooling.temperature + fall * step // cooling.steps


def leads(c: Chains, cooling: Cooling, team: int) -> bool:
    """Teams that would leave a group short stay idle."""
    member = team % c.members
    return (member % cooling.group == 0) & (member + cooling.group <= c.members)


def load_cooling(coolings: LongTable, problem: int) -> Cooling:
    words = row(coolings, problem)
    return Cooling(
        steps=words[0],
        temperature=words[1],
        end_temperature=words[2],
        by_absences=words[3],
        group=words[4],
        vehicle_saving=words[5],
    )


def mean_stops(p: Problem, s: Routes) -> int:
    """The mean number of stops on a route that has any."""
    routes = 0
    for vehicle in range(rank(), p.vehicles, size()):
        routes += s.stops[vehicle] > 0
    return max(p.orders // max(team_sum(routes), 1), 1)


def limits_for(p: Problem, stops: int, c: Chains, cooling: Cooling) -> Limits:
    """The size of ruins and the reach of insertions that suit routes of so many stops."""
    longest, reach = min(stops, c.longest), min(c.reach, p.neighbours) if stops > c.reach else 0
    strings = max((1024 * c.removed) // (1 + longest) - 256, 256)
    vehicle_saving = cooling.vehicle_saving if p.mixed_fleet else 0
    return Limits(longest, strings, reach, vehicle_saving, cooling.by_absences)
