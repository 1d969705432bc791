"""ESS-PSO's update of its reference set. A team takes one day's plans."""

from typing import NamedTuple

from cuda_kernels.papers.zhang.evolution import FINGERPRINT, SCORE, TRAITS, VEHICLES
from cuda_kernels.routing.problem import UNPLACED
from cuda_kernels.runtime.team import Ints, Longs, LongTable, Table, rank, row, size, sync, view

SURVIVAL_SLOTS = 4  # words of scratch memory for each candidate
TAKEN = 1 << 62  # a sort key above all others


class Survival(NamedTuple):
    plans: Table  # [days * candidates, width]
    traits: LongTable  # [days * candidates, TRAITS]
    keys: LongTable  # [days, candidates] room for sort keys
    kept_plans: Table  # [days * (shortest + fewest), width]
    kept_traits: LongTable  # [days * (shortest + fewest), TRAITS]
    candidates: int
    width: int
    shortest: int
    fewest: int


def sort_stably(items: Ints, count: int, keys: Longs, spare: Ints) -> None:
    """Merge sort by `keys[item]`. Each item finds its place by bisecting the neighbouring run."""
    sync()  # the items and their keys are written
    length = 1
    while length < count:
        for at in range(rank(), count, size()):
            own, other = at & -length, (at & -length) ^ length
            bound = keys[items[at]] + (1 if other < own else 0)  # equal keys keep their order
            low, high = other, min(other + length, count)
            while low < high:
                middle = (low + high) >> 1
                if keys[items[middle]] < bound:
                    low = middle + 1
                else:
                    high = middle
            spare[min(own, other) + at - own + low - other] = items[at]
        sync()  # the runs are merged
        for at in range(rank(), count, size()):
            items[at] = spare[at]
        sync()  # the merged runs are in place
        length *= 2


def sort_by_trait(b: Survival, day: int, trait: int, items: Ints, count: int, spare: Ints) -> None:
    keys = row(b.keys, day)
    for plan in range(rank(), b.candidates, size()):
        keys[plan] = row(b.traits, day * b.candidates + plan)[trait]
    sort_stably(items, count, keys, spare)


def select_survivors(team: int, work: Ints, b: Survival) -> None:
    """Keep the shortest plans and those with the fewest vehicles, one for each auxiliary code.

    They come in order of their score. Repeated codes fill what the others leave empty.
    """
    count, first, keys = b.candidates, team * b.candidates, row(b.keys, team)
    by_score, ranking = view(work, 0, count), view(work, count, count)
    tier, spare = view(work, 2 * count, count), view(work, 3 * count, count)
    for at in range(rank(), count, size()):
        by_score[at] = at
    sort_by_trait(b, team, SCORE, by_score, count, spare)

    # A plan's tier is lower if it places more orders, and then if it is the best with its code.
    for at in range(rank(), count, size()):
        ranking[at] = by_score[at]
    sort_by_trait(b, team, FINGERPRINT, ranking, count, spare)
    for at in range(rank(), count, size()):
        plan = ranking[at]
        repeated = 1 if at > 0 and keys[ranking[at - 1]] == keys[plan] else 0
        tier[plan] = 2 * (row(b.traits, first + plan)[SCORE] // UNPLACED) + repeated
    sync()  # the tiers are known, and the codes are no longer needed

    for at in range(rank(), count, size()):
        ranking[at], keys[at] = by_score[at], tier[at]
    sort_stably(ranking, count, keys, spare)
    for at in range(rank(), count, size()):
        plan = ranking[at]
        vehicles = row(b.traits, first + plan)[VEHICLES]
        keys[plan] = TAKEN if at < b.shortest else (keys[plan] << 32) + vehicles
    sort_stably(by_score, count, keys, spare)
    for at in range(rank(), b.fewest, size()):
        ranking[b.shortest + at] = by_score[at]

    kept = b.shortest + b.fewest
    sort_by_trait(b, team, SCORE, ranking, kept, spare)
    for at in range(kept):
        source, target = first + ranking[at], team * kept + at
        links, kept_links = row(b.plans, source), row(b.kept_plans, target)
        for node in range(rank(), b.width, size()):
            kept_links[node] = links[node]
        for trait in range(rank(), TRAITS, size()):
            row(b.kept_traits, target)[trait] = row(b.traits, source)[trait]
