"""ESS-PSO's choice of operators and parents. A team writes one day's jobs for `make_offspring`."""

from typing import NamedTuple

from cuda_kernels.papers.zhang.evolution import (
    COPY,
    FEWER_ROUTES,
    FINGERPRINT,
    LEARN,
    MORE_ROUTES,
    RELINK,
    SCORE,
    VEHICLES,
)
from cuda_kernels.routing.problem import NONE, WORST
from cuda_kernels.runtime.team import Ints, Longs, LongTable, Table, rank, row, size, team_min

UNIFORM_BITS = 48  # of a random number from 0 to 1, in fixed point


class Parents(NamedTuple):
    traits: LongTable  # [days * plans_each, TRAITS] the reference set by score, then any particles
    uniforms: LongTable  # a row of random numbers for each plan that chooses
    jobs: Table  # [days * jobs_each, 3]
    plans_each: int
    jobs_each: int
    references: int  # the plans in a reference set
    tournament: int  # the entrants of each
    steering: int


def is_steered(b: Parents, first: int) -> bool:
    """Whether the shortest plan has about the fewest vehicles."""
    fewest = WORST
    for plan in range(rank(), b.references, size()):
        fewest = min(fewest, row(b.traits, first + plan)[VEHICLES])
    return row(b.traits, first)[VEHICLES] - team_min(fewest) <= b.steering


def hold_tournament(
    b: Parents, first: int, among: int, uniforms: Longs, skipped: int, steered: bool
) -> int:
    """The winner of some of the `among` best plans: by vehicles if steered, and then by score."""
    best = WORST
    for turn in range(b.tournament):
        entrant = (uniforms[skipped + turn] * among) >> UNIFORM_BITS
        vehicles = row(b.traits, first + entrant)[VEHICLES] if steered else 0
        best = min(best, (vehicles << 16) + entrant)
    return first + (best & 0xFFFF)


def write_job(b: Parents, number: int, operator: int, own: int, other: int) -> None:
    job = row(b.jobs, number)
    job[0], job[1], job[2] = operator, own, other


def choose_mates(team: int, work: Ints, b: Parents, pairing: int, direction: int) -> None:
    """Steps 6 and 7: two jobs for each plan and its mate, and one of route+/-.

    Args:
        pairing: the operator for a plan and its mate, or NONE for no such jobs.
        direction: 1 moves towards the best plan's vehicle count, -1 away; 0 for no route+/-.
    """
    first = team * b.plans_each
    steered = is_steered(b, first)
    for plan in range(rank(), b.references, size()):
        own, job = first + plan, team * b.jobs_each + plan
        uniforms = row(b.uniforms, team * b.references + plan)
        if pairing != NONE:
            mate = hold_tournament(b, first, b.references, uniforms, 1, steered)
            write_job(b, job, pairing, own, mate)
            write_job(b, job + b.references, pairing, mate, own)
            job += 2 * b.references
        if direction:
            surplus = (row(b.traits, own)[VEHICLES] - row(b.traits, first)[VEHICLES]) * direction
            fewer = surplus > 0 or (surplus == 0 and uniforms[0] < 1 << (UNIFORM_BITS - 1))
            write_job(b, job, FEWER_ROUTES if fewer else MORE_ROUTES, own, own)


def choose_guides(team: int, work: Ints, b: Parents, relinking: int) -> None:
    """A particle relinks towards a better plan with its code, learns from another, or stays."""
    first = team * b.plans_each
    steered = is_steered(b, first)
    for particle in range(rank(), b.jobs_each, size()):
        own, job = first + b.references + particle, team * b.jobs_each + particle
        traits, better, guide = row(b.traits, own), 0, NONE
        while better < b.references and row(b.traits, first + better)[SCORE] < traits[SCORE]:
            if guide == NONE and row(b.traits, first + better)[FINGERPRINT] == traits[FINGERPRINT]:
                guide = first + better
            better += 1
        operator = LEARN if better else COPY
        if guide == NONE:
            guide = hold_tournament(b, first, better, row(b.uniforms, job), 0, steered)
        elif relinking:
            operator = RELINK
        write_job(b, job, operator, own, guide)
