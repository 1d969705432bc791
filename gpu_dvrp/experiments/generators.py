"""Seeded days after the papers' recipes. They are not the papers' own files."""

import math
from dataclasses import replace

import numpy as np

from gpu_dvrp.model import limits
from gpu_dvrp.model.day_rules import is_share
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.model.vehicle import Vehicle

REVEALS = ("uniform", "normal", "half-normal")
LAYOUTS = ("uniform", "clustered")
SIDE = 100.0  # of the square that holds a random day
LARGEST_DEMAND = 30
ORDERS_PER_CLUSTER = 40
JIA_SLICES = 10
CHEN_FIXED_COST = 100.0  # a guess: the side of Solomon's maps


def random_day(
    orders: int, layout: str = "uniform", seed: int = 1, stops: int = 12, service: float = 0.0
) -> Instance:
    """A static day around a central depot, with about `stops` orders to a vehicle."""
    limits.require_at_most(orders, limits.ORDERS, "orders")
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, SIDE, (orders, 2))
    if layout == "clustered":
        clusters = max(orders // ORDERS_PER_CLUSTER, 3)
        centres = rng.uniform(0.1 * SIDE, 0.9 * SIDE, (clusters, 2))
        offsets = rng.normal(0, SIDE / 8 / math.sqrt(clusters), (orders, 2))
        points = np.clip(centres[rng.integers(clusters, size=orders)] + offsets, 0, SIDE)
    demands = rng.integers(1, LARGEST_DEMAND + 1, orders)
    capacity = max(stops * (LARGEST_DEMAND + 1) // 2, LARGEST_DEMAND)
    rows = enumerate(zip(points.round(2).tolist(), demands.tolist(), strict=True), 1)
    return Instance(
        [Order(str(k), x, y, demand=demand, service=service) for k, ((x, y), demand) in rows],
        [Vehicle("", SIDE / 2, SIDE / 2, capacity=capacity, count=max(orders, 1))],
        name=f"{layout[0].upper()}-{orders}-s{seed}",
    )


def make_dynamic(
    instance: Instance,
    degree: float = 0.5,
    reveals: str = "uniform",
    horizon: float = 0.5,
    seed: int = 1,
) -> Instance:
    """Reveal a share of the orders during the first `horizon` of the day.

    Without a closing time, the day becomes twice as long as the longest greedy route.
    """
    if not is_share(horizon):
        raise InputError(f"the horizon must be from 0 to 1, not {horizon}")
    if instance.end == math.inf:
        end = instance.start + max(math.ceil(2 * longest_greedy_route(instance)), 1)
        if not instance.is_plain:  # greedy routes know nothing of breaks, releases or slow vehicles
            end += math.ceil(_last_opening(instance) - instance.start)
        fleet = [replace(v, closes=max(min(v.closes, end), v.opens)) for v in instance.vehicles]
        instance = replace(instance, vehicles=fleet)
    rng = np.random.default_rng([seed, 1])
    times = _shares(rng, len(instance.orders), reveals) * horizon * (instance.end - instance.start)
    name = f"{instance.name}-{reveals[0].upper()}{100 * degree:g}"
    return _revealing(instance, instance.start + times, degree, rng, name)


def jia_day(
    instance: Instance, degree: float = 0.5, reveals: str = "uniform", seed: int = 1
) -> Instance:
    """Section V-A: orders come in ten slices, during the first half of the longest greedy route.

    Their model has no closing time, so none is added, and reveals wait for their slice's end.
    """
    rng = np.random.default_rng([seed, 1])
    slices = np.ceil(_shares(rng, len(instance.orders), reveals) * JIA_SLICES)
    horizon = min(longest_greedy_route(instance), instance.end - instance.start) / 2
    name = f"{instance.name}-jia-{reveals[0].upper()}{100 * degree:g}"
    return _revealing(instance, instance.start + slices * horizon / JIA_SLICES, degree, rng, name)


def _last_opening(instance: Instance) -> float:
    times = [max(order.spans[-1][0], order.release or 0) for order in instance.orders]
    times += [
        max(vehicle.opens, *(b.windows[-1][0] for b in vehicle.breaks))
        + sum(b.duration for b in vehicle.breaks)
        for vehicle in instance.vehicles
        if vehicle.breaks
    ]
    return max([instance.start, *times])


def lackner_day(instance: Instance, degree: float = 0.5, seed: int = 1) -> Instance:
    """Reveal a share of the orders, each while a vehicle from the depot could still serve it."""
    name = f"{instance.name}-{100 * degree:g}"
    return _revealing_by(instance, _last_reveals(instance), degree, seed, name)


def chen_day(
    instance: Instance, degree: float = 0.5, seed: int = 1, fixed_cost: float = CHEN_FIXED_COST
) -> Instance:
    """Like `lackner_day`, but with reveals before the windows open, and with fixed costs."""
    opens = np.maximum([order.opens for order in instance.orders], instance.start)
    fleet = [replace(v, fixed_cost=v.fixed_cost or fixed_cost) for v in instance.vehicles]
    latest = np.minimum(_last_reveals(instance), opens)
    name = f"{instance.name}-chen-{100 * degree:g}"
    return _revealing_by(replace(instance, vehicles=fleet), latest, degree, seed, name)


def _last_reveals(instance: Instance) -> Floats:
    if instance.end == math.inf:
        raise InputError("a Lackner-style day needs time windows and a closing time")
    depot = instance.vehicles[0]
    sites, home = np.array([o.site for o in instance.orders]).reshape(-1, 3), np.array([depot.site])
    there, back = instance.travel.between(home, sites)[1], instance.travel.between(sites, home)[1]
    closes, service = np.array([(o.closes, o.service) for o in instance.orders]).reshape(-1, 2).T
    latest: Floats = np.maximum(
        np.minimum(closes, depot.closes - back - service) - there, instance.start
    )
    for k, other in _shipments(instance):
        way = service[k] + instance.travel.between(sites[[k]], sites[[other]])[1][0]
        latest[k] = max(
            min(latest[k], latest[other] + there[other] - way - there[k]), instance.start
        )
    return latest


def _revealing_by(
    instance: Instance, latest: Floats, degree: float, seed: int, name: str
) -> Instance:
    rng = np.random.default_rng([seed, 2])
    times = instance.start + rng.random(len(latest)) * (latest - instance.start)
    return _revealing(instance, times, degree, rng, name)


def longest_greedy_route(instance: Instance) -> float:
    """The longest trip, in time, when each vehicle drives on to the nearest order that fits."""
    vehicle = max(instance.vehicles, key=lambda v: v.capacity)
    orders = [order for order in instance.orders if order.demand <= vehicle.capacity]
    sites, depot = np.array([o.site for o in orders]).reshape(-1, 3), np.array([vehicle.site])
    left = np.array([order.demand for order in orders])  # NaN once served
    longest, here, free, clock = 0.0, depot, vehicle.capacity, vehicle.opens
    for _ in orders:
        if not (left <= free).any():
            here, free, clock = depot, vehicle.capacity, vehicle.opens
        legs = instance.travel.between(here, sites)[1]
        k = int(np.where(left <= free, legs, math.inf).argmin())
        clock = max(clock + legs[k], orders[k].opens) + orders[k].service
        here, free, left[k] = sites[k : k + 1], free - left[k], math.nan
        longest = max(longest, clock + instance.travel.between(here, depot)[1][0] - instance.start)
    return float(longest)


def _shares(rng: np.random.Generator, count: int, reveals: str) -> Floats:
    """Moments in the horizon; those that fall outside are drawn again."""
    if reveals == "uniform":
        return rng.random(count)
    if reveals == "normal":
        shares = rng.normal(0.5, 0.175, count)
    else:
        shares = 1 - np.abs(rng.normal(0, 0.34, count))
    outside = (shares < 0) | (shares > 1)
    if outside.any():
        shares[outside] = _shares(rng, int(outside.sum()), reveals)
    return shares


def _shipments(instance: Instance) -> list[tuple[int, int]]:
    index = {order.id: k for k, order in enumerate(instance.orders)}
    return [
        (k, index[o.deliver_to]) for k, o in enumerate(instance.orders) if o.deliver_to is not None
    ]


def _revealing(
    instance: Instance, times: Floats, degree: float, rng: np.random.Generator, name: str
) -> Instance:
    if not is_share(degree):
        raise InputError(f"the degree of dynamism must be from 0 to 1, not {degree}")
    dynamic = rng.permutation(len(times)) < round(degree * len(times))
    reveals = np.where(dynamic, np.floor(times * 1e4) / 1e4, instance.start).tolist()
    for pickup, delivery in _shipments(instance):
        reveals[delivery] = reveals[pickup]
    orders = [replace(o, reveal=reveal) for o, reveal in zip(instance.orders, reveals, strict=True)]
    return replace(instance, orders=orders, name=name, slices="events", cutoff=None)
