"""Turn breadth into depth: many teams try a step on one plan, and changes that do not clash stay.

`anneal` readies each plan in the rows of its group's first team. Each step is then a launch of
`propose` and one of `merge`, with nothing read by the host between them.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import (
    NONE,
    NOWHERE,
    PLAIN,
    WITH_WINDOWS,
    Problem,
    load_problem,
    node_count,
)
from cuda_kernels.routing.random import draw
from cuda_kernels.routing.routes import copy_node, copy_tallies, copy_words, route_words, routes_in
from cuda_kernels.runtime.team import (
    Ints,
    LongTable,
    Table,
    rank,
    row,
    size,
    sync,
    team_min,
    team_sum,
    view,
    wide,
)
from cuda_kernels.runtime.variants import Problems, tuned_for
from cuda_kernels.search.annealing import limits_for, load_cooling, mean_stops, temperature_at
from cuda_kernels.search.chain import (
    BEST,
    CLAIMS,
    Chain,
    Chains,
    Standing,
    chain_in,
    claim_of,
)
from cuda_kernels.search.route_model import model
from cuda_kernels.search.ruin_and_recreate import is_accepted, ruin_and_recreate, threshold_at
from cuda_kernels.search.trials import (
    count_absences,
    keep_if_best,
    list_absent,
    save_standing,
    standing_of,
)


class Proposals(NamedTuple):
    groups: Table  # [groups, 2] the first team, and the number of teams
    leaders: Table  # [1, teams] the first team of each one's group
    claims: LongTable  # [1, teams] nothing for a step that was refused or changed nothing
    changes: LongTable  # [1, teams] in cost
    states: Table  # [teams, route words] after the step


@tuned_for(PLAIN, WITH_WINDOWS)
def propose(
    team: int,
    work: Ints,
    problems: Problems,
    c: Chains,
    m: Proposals,
    coolings: LongTable,
    launch: int,
    step: int,
) -> None:
    """One step of `anneal` on a copy of the group's plan."""
    cooling, leader = load_cooling(coolings, team // c.members), wide(row(m.leaders, 0)[team])
    if step >= cooling.steps or cooling.group == 1 or leader == NONE:
        return
    p = load_problem(problems, team // c.members)
    chain = chain_in(p, work, c, leader)
    copy_words(chain.saved, work, route_words(p))
    missing = standing_of(chain).missing
    limits = limits_for(p, mean_stops(p, chain.routes), c, cooling)
    key = draw(draw(draw(p.seed, launch), team % c.members), step)
    threshold = threshold_at(temperature_at(cooling, step), key)
    trial = ruin_and_recreate(p, chain, limits, missing, threshold, key)
    claims = 0
    if is_accepted(p, chain, trial, missing, threshold, cooling.by_absences):
        claims = model.claims_of(p, chain, trial)
    if claims:
        copy_words(work, row(m.states, team), route_words(p))
    if rank() == 0:
        row(m.claims, 0)[team], row(m.changes, 0)[team] = claims, trial.change


def merge_words(teams: int) -> int:
    return CLAIMS + 2 * teams


def merge(
    team: int,
    work: Ints,
    problems: Problems,
    c: Chains,
    m: Proposals,
    coolings: LongTable,
    step: int,
) -> None:
    """A team for each group. Teams draw alike, so their turns are as good as a random order."""
    leader, teams = wide(row(m.groups, team)[0]), wide(row(m.groups, team)[1])
    if step >= load_cooling(coolings, leader // c.members).steps:
        return
    p = load_problem(problems, leader // c.members)
    chain = chain_in(p, row(c.saved, leader), c, leader)  # its pool is not used
    now, best = standing_of(chain), chain.scores[BEST]
    taken, change = choose_changes(m, work, leader, teams)
    if taken:
        take_changes(p, chain, m, work)
    missing = list_absent(p, chain) if taken >> (CLAIMS - 1) else now.missing
    now = Standing(cost=now.cost + change, missing=missing)
    best = keep_if_best(p, chain, now, best)
    count_absences(chain, missing)
    sync()  # every thread has read the scores
    save_standing(p, chain, now, best)


def choose_changes(m: Proposals, owners: Ints, leader: int, teams: int) -> tuple[int, int]:
    """Note the team that gets each claim. Returns the claims taken, and the change in cost."""
    low, high = view(owners, CLAIMS, teams), view(owners, CLAIMS + teams, teams)
    for k in range(rank(), teams, size()):  # each thread reads back only what it wrote
        claims = row(m.claims, 0)[leader + k]
        low[k], high[k] = claims & NOWHERE, claims >> 31
    for bit in range(rank(), CLAIMS, size()):
        owners[bit] = NONE
    taken, change, own = 0, 0, rank()
    while True:
        claims = 0
        while own < teams:
            claims = wide(high[own]) << 31 | low[own]
            if claims and not claims & taken:
                break
            own += size()
        first = team_min(own)
        if first >= teams:
            return taken, change
        claims = team_sum(claims if own == first else 0)
        for bit in range(rank(), CLAIMS, size()):
            owners[bit] = leader + first if claims >> bit & 1 else owners[bit]
        taken, change = taken | claims, change + row(m.changes, 0)[leader + first]


def take_changes(p: Problem, chain: Chain, m: Proposals, owners: Ints) -> None:
    """Each node and vehicle becomes what it is for the team that has its claim."""
    s = chain.routes
    for node in range(rank(), node_count(p), size()):
        owner = owners[claim_of(p, s.vehicle[node])]
        if owner != NONE:
            source = routes_in(p, row(m.states, owner))
            copy_node(p, source, s, node)
            if node < p.orders + p.vehicles:
                chain.links[node] = source.next[node]
    for vehicle in range(rank(), p.vehicles, size()):
        owner = owners[claim_of(p, vehicle)]
        if owner != NONE:
            copy_tallies(p, routes_in(p, row(m.states, owner)), s, vehicle)
    sync()  # the plan is whole again
