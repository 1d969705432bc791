"""The CPU's own scans and its sparse undo, against a test team that has neither."""

from dataclasses import replace

import pytest

from gpu_dvrp.device.comparison import Comparing, Tally
from gpu_dvrp.methods.engine.chain_pool import ChainPool
from gpu_dvrp.methods.engine.chains import ChainParameters
from tests.support.days import FLAVOURS, midday_snapshot
from tests.support.lockstep import LockStep


@pytest.mark.parametrize("move_cost", [0, 2])
@pytest.mark.parametrize(("flavour", "reach"), [(f, r) for f in FLAVOURS for r in (2, 64)])
def test_a_chain_on_more_than_a_word_of_orders_gives_the_same_bits(cpu, flavour, reach, move_cost):
    snapshot = replace(midday_snapshot(0, flavour, 100), move_cost=move_cost)
    both = Comparing(cpu, LockStep(2))
    pool = ChainPool(both, [snapshot], 1, ChainParameters(removed=1, longest=2, reach=reach))
    pool.run(60, 2, 1, False, launch=0)
    assert both.tallies == {"anneal": Tally(launches=1, mismatches=0)}
