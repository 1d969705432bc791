"""The search's scans for insertions, made lighter so that they fit a GPU's registers.

They test only loads, limits and the outer ends of windows. No infeasible move gets through, since
each is evaluated. They price a vehicle's time as if an insertion changed none of its waiting,
and leave lateness and balance out.
"""

from collections.abc import Callable

from cuda_kernels.constraints.costs import at_rates
from cuda_kernels.constraints.insertion import EVERY_ROW, better_in, cheapest_above
from cuda_kernels.constraints.layout import GAPS, LATENESS, RELEASES, RIDES, Insertion, has
from cuda_kernels.constraints.limits import limits_fit
from cuda_kernels.constraints.loads import load_fits
from cuda_kernels.constraints.setups import SETUP
from cuda_kernels.constraints.shipments import delivery_of
from cuda_kernels.routing.problem import NONE, Problem
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.binding import Function, with_module

Scan = Callable[..., int]
LEFT_OUT = sum(1 << block for block in (GAPS, RELEASES, SETUP, RIDES, LATENESS))


def may_fit(p: Problem, s: Routes, i: Insertion) -> bool:
    return load_fits(p, s, i) and limits_fit(p, s, i)


def price_without_waiting(p: Problem, s: Routes, i: Insertion) -> int:
    return at_rates(p, i.vehicle, i.distance, i.driving, i.service, i.driving + i.service)


def is_heeded(p: Problem, block: int) -> bool:
    """Stands in for `has`. Without these constraints, every time is only earlier."""
    return LEFT_OUT >> block & 1 == 0 and has(p, block)


def no_delivery(p: Problem, order: int) -> int:
    return NONE


def _lighter(scan: Function, **stand_ins: Function) -> Scan:
    for name, own in (stand_ins | {"has": is_heeded, "price_of": price_without_waiting}).items():
        scan = with_module(scan, name, own)
    return scan


# Orders and shipments get a copy each, which holds only its own values. A shipment's load is
# tested on its way.
trip_for_order = _lighter(better_in, fits=may_fit, delivery_of=no_delivery)
plan_for_order: Scan = with_module(cheapest_above, "better_in", trip_for_order)
trip_for_shipment = _lighter(better_in, fits=limits_fit)
plan_for_shipment: Scan = with_module(cheapest_above, "better_in", trip_for_shipment)


def scan_trip(p: Problem, s: Routes, job: int, row: int, floor: int, best: int) -> int:
    """The cheapest move into a trip between two others that may fit, or `best`."""
    if delivery_of(p, job) == NONE:
        return trip_for_order(p, s, job, row, floor, best)
    return trip_for_shipment(p, s, job, row, floor, best)


def scan_plan(p: Problem, s: Routes, job: int, floor: int, ceiling: int) -> int:
    """The same into any trip, for the whole team."""
    if delivery_of(p, job) == NONE:
        return plan_for_order(p, s, job, EVERY_ROW, floor, ceiling)
    return plan_for_shipment(p, s, job, EVERY_ROW, floor, ceiling)
