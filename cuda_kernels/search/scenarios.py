"""Anneal a scenario of the coming orders for each team, and poll which known orders leave now."""

from typing import NamedTuple

from cuda_kernels.routing.problem import MODEL_STATE, NONE, UNPLACED, WINDOWS, load_problem
from cuda_kernels.routing.random import draw
from cuda_kernels.routing.routes import copy_words, route_words, store_plan
from cuda_kernels.runtime.team import Ints, LongTable, Table, rank, row, size, sync, wide
from cuda_kernels.runtime.variants import Problems
from cuda_kernels.search import departure_model
from cuda_kernels.search.chain import Chains, chain_in
from cuda_kernels.search.departures import departures_in, leaves_now
from cuda_kernels.search.route_model import with_model
from cuda_kernels.search.ruin_and_recreate import Limits, ruin_and_recreate, threshold_at
from cuda_kernels.search.trials import start_chain

LONGEST, STRING_COUNT = 10, 3  # the most orders in a string, and strings in a ruin
POLLS = 8  # in a round


class Scenarios(NamedTuple):
    prices: Table  # [teams, accepted orders + 1] of leaving now; the last is the later departure
    temperatures: LongTable  # [1, teams] times 256
    votes: Table  # [teams, accepted orders] the polls in which it left now
    steps: int  # before each poll


def _anneal_scenarios(
    team: int,
    work: Ints,
    problems: Table,
    c: Chains,
    f: Scenarios,
    launch: int,
    first: int,
    last: int,
) -> None:
    """Take steps `first` up to `last` of a round at one temperature.

    Step 0 begins by inserting what is unplaced. A later one resumes where the last launch ended.
    """
    features = wide(WINDOWS | MODEL_STATE)
    p = load_problem(Problems(problems, features, features), team)
    chain, votes = chain_in(p, work, c, team), row(f.votes, team)
    copy_words(row(f.prices, team), p.constraint_data, p.accepted + 1)
    if first == 0:
        start_chain(p, chain)
    else:
        copy_words(chain.saved, work, route_words(p))
    s = chain.routes
    limits = Limits(wide(LONGEST), wide(256 * STRING_COUNT), wide(0), wide(0), wide(0))
    for poll in range(first // max(f.steps, 1), POLLS):
        for step in range(max(poll * f.steps, first), min((poll + 1) * f.steps, last)):
            key = draw(draw(p.seed, launch), step)
            threshold = threshold_at(row(f.temperatures, 0)[team], key)
            trial = ruin_and_recreate(p, chain, limits, wide(0), threshold, key)
            if trial.change < UNPLACED:
                copy_words(work, chain.saved, route_words(p))
            else:
                copy_words(chain.saved, work, route_words(p))
        if last < (poll + 1) * f.steps:
            break
        for order in range(rank(), p.accepted, size()):
            is_sent = s.vehicle[order] == NONE or leaves_now(departures_in(p, s), s.vehicle[order])
            votes[order] = (votes[order] if poll else 0) + is_sent
        sync()  # the routes may change again
    store_plan(p, s, chain.links)


anneal_scenarios = with_model(_anneal_scenarios, departure_model, "anneal_scenarios", __name__)
