"""Sampled scenarios for one decision at the depot, each with an annealing chain on the device.

A scenario knows loads of the first kind, hours and depots, and has as many vehicles as it needs.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.splitting import step_splitter
from cuda_kernels.search.departures import PRICE_UNIT
from cuda_kernels.search.scenarios import POLLS, Scenarios, anneal_scenarios
from cuda_kernels.search.tuning import LONGEST_DAY
from gpu_dvrp.device.packing import pack
from gpu_dvrp.methods.engine.chain_pool import start_of
from gpu_dvrp.methods.engine.chains import ChainParameters, new_chains
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.budget import stop_request
from gpu_dvrp.simulation.forecast import Arrivals
from gpu_dvrp.simulation.snapshot import RELOAD, Fleet, Indices, OpenOrders, Snapshot
from gpu_dvrp.simulation.vehicle_types import vehicle_types_of

NEIGHBOURS = 40
SPARES, MOST_TYPES = 4, 12  # vehicles beyond those that the known orders suggest, and their types
HIGHEST_PRICE = 2**22


class ScenarioPool:
    """A chain for each scenario. Prices and votes are arrays [scenarios, known orders]."""

    def __init__(self, backend: Backend, scenarios: Sequence[Snapshot], later: float) -> None:
        self._backend = backend
        self._packed = pack(backend, scenarios, NEIGHBOURS, with_departures=True)
        packed = self._packed
        self._scales = np.array(packed.cost_scales)
        wait = later - math.floor(scenarios[0].time)
        self._later = np.minimum(np.ceil(wait * np.array(packed.time_scales)), LONGEST_DAY)
        usual = ChainParameters()
        self._chains = new_chains(backend, start_of(packed, usual), 1, usual)
        self._words = self._chains.saved.shape[1]
        self._splitter = step_splitter(
            backend, len(scenarios), backend.width(anneal_scenarios, self._words)
        )
        self._rounds = 0

    def votes(self, prices: Floats, temperature: float, steps: int) -> Floats:
        """Anneal further at these prices. Gives the share of the time that each order left now.

        If the user asks to stop, the round is left unfinished and its votes mean nothing.
        """
        backend, scales = self._backend, self._scales
        scaled = np.clip(
            np.rint(prices * scales[:, None] / PRICE_UNIT), -HIGHEST_PRICE, HIGHEST_PRICE
        )
        scenarios = Scenarios(
            prices=backend.table(np.column_stack([scaled, self._later])),
            temperatures=backend.table(256 * temperature * scales, np.int64),
            votes=backend.zeros(*prices.shape),
            steps=-(-steps // POLLS),
        )
        arguments = self._packed.table.words, self._chains, scenarios, self._rounds
        for first, last in self._splitter.ranges(POLLS * scenarios.steps):
            backend.launch(anneal_scenarios, len(scales), self._words, *arguments, first, last)
            if stop_request.is_set():
                break
        self._rounds += 1
        return np.asarray(backend.host(scenarios.votes) / POLLS)


def scenarios_of(known: Snapshot, coming: Sequence[Arrivals], later: float) -> list[Snapshot]:
    """A snapshot for each sample of arrivals, with a vehicle for each planned trip."""
    trips = [
        (vehicle, list(trip))
        for vehicle, route in enumerate(known.plan)
        for is_reload, trip in groupby(route, RELOAD.__eq__)
        if not is_reload
    ]
    vehicle_types, scenarios = _one_of_each_type(known), []
    for number, arrivals in enumerate(coming):
        arrivals = _within_reach(known, vehicle_types, arrivals, later)
        more = SPARES + math.ceil(len(trips) * len(arrivals.demand) / known.order_count)
        spares = np.resize(vehicle_types, max(more, 2 * len(vehicle_types)))
        scenario = _with_arrivals(
            known, np.array([*(v for v, _ in trips), *spares]), arrivals, later
        )
        plan = [trip for _, trip in trips] + [[] for _ in spares]
        scenarios.append(replace(scenario, plan=plan, seed=(known.seed + number) % 2**31))
    return scenarios


def _one_of_each_type(known: Snapshot) -> Indices:
    """For each vehicle type, the vehicle that is free soonest."""
    turns = np.argsort(known.vehicles.free_at, kind="stable")
    firsts = np.unique(vehicle_types_of(known)[turns], return_index=True)[1]
    return turns[np.sort(firsts)[:MOST_TYPES]]


def _within_reach(known: Snapshot, vehicles: Indices, arrivals: Arrivals, later: float) -> Arrivals:
    """The arrivals that at least one of the vehicles could serve."""
    fleet, travel = Fleet._make(column[vehicles, None] for column in known.vehicles), known._travel
    depots = known._sites[fleet.depot]
    start = np.maximum(fleet.free_at, later) + travel.between(depots, arrivals.sites)[1]
    start = np.maximum(start, arrivals.opens)
    back = start + arrivals.service + travel.between(arrivals.sites, depots)[1]
    fits = (start <= arrivals.closes) & (back <= fleet.closes) & (arrivals.demand <= fleet.capacity)
    return Arrivals._make(column[fits.any(axis=0)] for column in arrivals)


def _with_arrivals(
    known: Snapshot, vehicles: Indices, arrivals: Arrivals, later: float
) -> Snapshot:
    """Add the arrivals to the known orders. Each vehicle gets a start place of its own."""
    fleet, count = Fleet._make(c[vehicles] for c in known.vehicles), known.order_count
    orders = count + len(arrivals.demand)
    homes = np.where(fleet.reload < math.inf, fleet.depot, fleet.start)
    ends, depots = np.unique(fleet.depot, return_inverse=True)
    sites = known._sites[:count], arrivals.sites, known._sites[homes], known._sites[ends]
    coming = arrivals._replace(opens=np.maximum(arrivals.opens, later))._asdict()
    columns = {
        n: np.concatenate([getattr(known.orders, n), coming[n]]) for n in arrivals._fields[1:]
    }
    return replace(
        known,
        orders=OpenOrders(
            id=np.arange(orders, dtype=object), vehicle=np.full(orders, None), **columns
        ),
        accepted=count,
        vehicles=fleet._replace(
            id=np.arange(len(vehicles)).astype(object),
            start=orders + np.arange(len(vehicles)),
            depot=orders + len(vehicles) + depots,
            under_way=np.zeros(len(vehicles), bool),
            room=fleet.capacity,
            time_left=fleet.max_duration,
            fixed_cost=np.where(fleet.reload < math.inf, 0, fleet.fixed_cost),
        ),
        move_cost=0.0,
        _sites=np.concatenate(sites),
        _rich=None,
    )
