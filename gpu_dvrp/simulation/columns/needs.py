"""Which blocks of the rich route model's data an order or a vehicle type brings into a problem."""

import math
from collections.abc import Mapping

from cuda_kernels.constraints import layout
from cuda_kernels.simulation.packing.members import NEEDS_CLOCK, NEEDS_NAMES, NEEDS_PICKUPS
from gpu_dvrp.model.fields import declared
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.vehicle import Vehicle


def order_needs(order: Order) -> int:
    if order.is_plain:
        return 0
    has_pickups = any(order.pickup) or order.partner is not None
    is_tied = order.vehicles is not None or order.release is not None or order.partner is not None
    blocks = {
        layout.SITES: order.setup > 0,
        layout.GAPS: bool(order.windows),
        layout.RELEASES: order.release is not None,
        layout.LOADS: has_pickups or bool(order.other_demands),
        layout.SHIPMENTS: order.partner is not None,
        layout.COMPATIBILITY: is_tied or bool(order.skills),
        layout.LATENESS: order.late_after is not None,
        layout.RIDES: order.max_ride < math.inf,
    }
    clock = NEEDS_CLOCK if blocks[layout.LATENESS] or blocks[layout.RIDES] else 0
    names = NEEDS_NAMES if order.vehicles is not None else 0
    return _bits(order, blocks) | names | clock | (NEEDS_PICKUPS if has_pickups else 0)


def type_needs(own: Vehicle) -> int:
    limits = own.closes, own.max_duration, own.max_driving, own.max_elapsed
    has_rates = any((own.driving_cost, own.service_cost, own.time_cost, own.balance))
    is_timed = min(limits) < math.inf or has_rates or own.breaks or own.reload is not None
    blocks = {
        layout.BREAKS: bool(own.breaks),
        layout.SHIFT_DURATION: own.time_cost > 0 or own.max_elapsed < math.inf,
        layout.SPARE_TIME: own.balance > 0,
        layout.LATENESS: own.late_after is not None,
        layout.RIDES: own.last_pickup is not None,
    }
    return _bits(own, blocks) | (NEEDS_CLOCK if is_timed or any(blocks.values()) else 0)


def _bits(thing: Order | Vehicle, blocks: Mapping[int, bool]) -> int:
    """These blocks, and those of the fields that it sets."""
    fields = declared(Order if isinstance(thing, Order) else Vehicle)
    given = (n for n in layout.FIELDS if n in fields and getattr(thing, n) != fields[n].default)
    needed = [*map(layout.block_of, given), *(block for block in blocks if blocks[block])]
    return sum(1 << block for block in needed)
