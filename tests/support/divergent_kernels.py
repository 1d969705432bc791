"""Kernels with a planted fault at a barrier, and a sound one, for the virtual GPU to tell apart."""

from cuda_kernels.runtime.team import Ints, Table, rank, row, sync


def waits_together(team: int, work: Ints, table: Table) -> None:
    row(table, team)[rank()] = rank()
    sync()


def skips_a_barrier(team: int, work: Ints, table: Table) -> None:
    if rank() == 0:
        sync()


def waits_at_another_barrier(team: int, work: Ints, table: Table) -> None:
    """Every thread passes two barriers, but not the same two."""
    own = row(table, team)
    if rank() == 0:
        sync()
    own[rank()] += 1
    sync()
    own[rank()] += 2
    if rank() > 0:
        sync()
