"""The evaluator's kernels, and a way to launch them all for a comparison of back ends."""

from typing import Any

import numpy as np

from cuda_kernels.evaluator.centres import assign_orders
from cuda_kernels.evaluator.moves import price_moves
from cuda_kernels.evaluator.plain import evaluate_populations
from cuda_kernels.evaluator.rich import evaluate_rich_routes
from cuda_kernels.evaluator.rich_moves import price_rich_moves
from cuda_kernels.evaluator.split import split_tours
from gpu_dvrp.evaluator import Evaluator
from gpu_dvrp.formats.demo import demo_day, rich_demo_day

EVALUATOR_KERNELS = (
    evaluate_rich_routes,
    price_rich_moves,
    evaluate_populations,
    assign_orders,
    split_tours,
    price_moves,
)


def launch_evaluator_kernels(backend: Any) -> None:
    """Make each of the evaluator's calls on the bundled days."""
    plain, rich = (Evaluator(day, backend=backend) for day in (demo_day(), rich_demo_day()))
    plain.assign(plain.snapshot.positions[None, :4])
    plain.evaluate(tours=[np.arange(plain.snapshot.order_count)])
    for evaluator in plain, rich:
        empty = np.full((1, evaluator.snapshot.vehicle_count, 1), -1)
        routes = evaluator.evaluate(routes=empty, repair=True).routes
        evaluator.insertion_costs(routes, [0, 1])
        evaluator.two_opt_deltas(routes)
