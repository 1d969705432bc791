"""Turn stops into legs with their lengths and durations, but no times yet."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Site, Travel, TravelProfile
from gpu_dvrp.schedule.legs import Leg, Stops
from gpu_dvrp.schedule.state import VehicleState


def measure(stops: Mapping[VehicleState, Stops], travel: Travel) -> dict[VehicleState, list[Leg]]:
    """Each vehicle's legs to its stops and home."""
    return measure_routes({own: _with_returns(own, stops[own]) for own in stops}, travel)


def measure_routes(
    whole: Mapping[VehicleState, Stops], travel: Travel
) -> dict[VehicleState, list[Leg]]:
    """The legs of routes that end at home, with one look-up for each travel profile."""
    found: dict[VehicleState, list[Leg]] = {state: [] for state in whole}
    by_profile = defaultdict[TravelProfile, list[VehicleState]](list)
    for state in whole:
        by_profile[state.vehicle_type.way].append(state)
    for profile, states in by_profile.items():
        routes = [whole[state] for state in states]
        paths = list(map(_path, states, routes))
        ends = [site for p in paths for site in p[:-1]], [site for p in paths for site in p[1:]]
        origins, targets = np.array(ends).reshape(2, -1, 3)
        lengths, durations = travel.between(origins, targets, profile)
        arcs = zip(lengths.tolist(), durations.tolist(), strict=True)
        for state, route in zip(states, routes, strict=True):
            found[state] = legs_along(state, route, arcs)
    return found


def legs_along(state: VehicleState, route: Stops, arcs: Iterator[tuple[float, float]]) -> list[Leg]:
    """The legs of a route that ends at home, given the length and the duration of each."""
    legs, origin, vehicle_type = [], state.site, state.vehicle_type
    for number, order in enumerate(route, 1):
        service = order.stay_after(origin) if order else vehicle_type.reload or 0.0
        legs.append(Leg(order, *next(arcs), service, number == len(route)))
        origin = (order or vehicle_type).site
    return legs


def _with_returns(state: VehicleState, stops: Stops) -> list[Order | None]:
    """End at the depot, and never drive there from the depot."""
    route: list[Order | None] = []
    is_out = state.is_out
    for order in (*stops, None):
        if order or is_out:
            route.append(order)
        is_out = order is not None
    return [None] if not route and state.must_move_on else route


def _path(state: VehicleState, route: Stops) -> list[Site]:
    on_the_way = ((order or state.vehicle_type).site for order in route[:-1])
    return [state.site, *on_the_way, state.vehicle_type.end_site] if route else []
