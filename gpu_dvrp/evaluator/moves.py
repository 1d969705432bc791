"""Launch the kernels that price insertions and 2-opt moves, for one problem."""

import math
from typing import Any

import numpy as np

from cuda_kernels.evaluator.moves import MOVE_SLOTS, MovePrices, MoveRequest, price_moves
from cuda_kernels.evaluator.rich_moves import price_rich_moves
from cuda_kernels.routing.problem import NO_MOVE, NONE, node_count
from cuda_kernels.routing.routes import route_words
from cuda_kernels.runtime.builds import TEAM_SIZE
from gpu_dvrp.device.backends import USUAL_TEAMS
from gpu_dvrp.evaluator.device_state import REPEATED_ORDER, DeviceEvaluator
from gpu_dvrp.evaluator.memory import require_memory
from gpu_dvrp.evaluator.results import Insertions
from gpu_dvrp.evaluator.rich_state import RichEvaluator

# For each entry of an output: the kernel's integer, the float64, a mask, and any two positions.
DELTA_BYTES, INSERTION_BYTES = 17, 25


def insertion_costs(device: DeviceEvaluator, routes: Any, orders: Any) -> Insertions:
    (members, vehicles, _), asked, xp = routes.shape, orders.shape[-1], device.backend.xp
    shape = members, asked, vehicles
    require_memory(device.backend, shape, INSERTION_BYTES, "orders asked")
    out = MovePrices(
        refused=device.backend.zeros(1, 1),
        costs=xp.full((members, asked * vehicles), NO_MOVE, np.int64),
        positions=xp.full((members, asked * vehicles), NONE, np.int32),
        delivery_positions=xp.full((members, asked * vehicles), NONE, np.int32),
        removal=xp.zeros((members, asked), np.int64),
    )
    if asked:
        each = device.backend.table(xp.broadcast_to(orders, (members, asked)).copy())
        _launch(device, routes, each, asked, out)
    return Insertions(
        costs=_in_units(device, out.costs).reshape(shape),
        positions=out.positions.reshape(shape),
        removal=_in_units(device, out.removal),
        delivery_positions=out.delivery_positions.reshape(shape),
    )


def two_opt_deltas(device: DeviceEvaluator, routes: Any) -> Any:
    shape, no_ints = (*routes.shape, routes.shape[2]), device.no_ints
    require_memory(device.backend, shape, DELTA_BYTES, "stops")
    deltas = device.backend.xp.full((len(routes), math.prod(shape[1:])), NO_MOVE, np.int64)
    if deltas.size:
        out = MovePrices(device.backend.zeros(1, 1), deltas, no_ints, no_ints, device.no_longs)
        _launch(device, routes, no_ints, 0, out)
    return _in_units(device, deltas).reshape(shape)


def _launch(device: DeviceEvaluator, routes: Any, orders: Any, asked: int, out: MovePrices) -> None:
    (members, vehicles, each), backend = routes.shape, device.backend
    [p] = device.packed.problems
    kernel, words, vehicle_of = price_moves, MOVE_SLOTS * node_count(p), device.no_ints
    shares = math.ceil((asked or p.orders) / TEAM_SIZE)  # a team with less would have idle threads
    if isinstance(device, RichEvaluator):
        kernel, words, vehicle_of = price_rich_moves, route_words(p) + p.vehicles, device.vehicle_of
        shares = asked or each
    parts = min(shares, math.ceil(USUAL_TEAMS * backend.processors / members))
    stops = backend.table(routes.reshape(members, -1)) if each else backend.zeros(members, 1)
    request = MoveRequest(stops, orders, vehicle_of, vehicles, each, asked, parts)
    backend.launch(kernel, members * parts, words, device.packed.table, request, out)
    device.require_sound(out.refused, REPEATED_ORDER)


def _in_units(device: DeviceEvaluator, costs: Any) -> Any:
    values = costs / device.packed.cost_scales[0]
    device.backend.xp.copyto(values, math.inf, where=costs == NO_MOVE)
    return values
