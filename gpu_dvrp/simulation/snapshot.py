"""All that a method is told at one decision, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpu_dvrp.model.day_rules import PromptPrices, TimePrices
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Floats, Travel
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot_records import SnapshotRecords, VehicleDetails

Indices = NDArray[np.intp]
Plan = list[list[int]]  # for each vehicle of a snapshot, the orders that it visits, by index
RELOAD = -1  # in a plan: a turn at the depot between two trips


class OpenOrders(NamedTuple):
    """Columns of the orders that are known and not yet committed. Order k is at place k."""

    id: NDArray[np.object_]
    demand: Floats
    service: Floats
    opens: Floats
    closes: Floats
    vehicle: NDArray[np.object_]  # the id of the vehicle that it is planned for, or None


class Fleet(NamedTuple):
    """Columns of the vehicles: those under way, those with a plan, then spares by kind in turn."""

    id: NDArray[np.object_]
    kind: Indices  # spare vehicles of one kind are interchangeable
    start: Indices  # the place where it is next free
    depot: Indices
    under_way: NDArray[np.bool_]
    free_at: Floats
    closes: Floats
    room: Floats  # capacity left on this trip
    time_left: Floats  # for driving and service on this trip
    fixed_cost: Floats  # zero once under way
    capacity: Floats
    max_duration: Floats
    reload: Floats  # infinite if it makes one trip only


class RichAttributes(NamedTuple):
    """What the columns leave out, where an open order or a vehicle is not plain."""

    orders: NDArray[np.object_]  # each an Order
    drivers: NDArray[np.object_]  # a Driver for each vehicle; spares of a kind share one
    ends: Indices  # the place where each vehicle's day ends


@dataclass(frozen=True, eq=False)
class Snapshot:
    day: int  # tells apart the days that share a method
    time: float
    seed: int  # differs from decision to decision
    orders: OpenOrders
    accepted: int  # orders below this index were promised, and must be in every plan
    vehicles: Fleet
    plan: Plan  # feasible, with all accepted orders and no others
    move_cost: float  # for each order that a plan takes from its vehicle
    _sites: Floats
    _travel: Travel
    _rich: RichAttributes | None = None
    _margin: float = 0.0  # the time by which held vehicles set off before they must
    _dispatch_decision: Any = (
        None  # a Sending, where trips wait at the depot and there is an outlook
    )
    _time_prices: TimePrices | None = None  # a snapshot that has them is rich
    _prompt_prices: PromptPrices | None = None  # likewise
    _starting_plan: Plan | None = None  # feasible, at a first decision; it promises nothing
    _is_static: bool = False  # no decision follows this one
    _records: SnapshotRecords = field(default_factory=SnapshotRecords, repr=False)

    @property
    def order_count(self) -> int:
        return len(self.orders.id)

    @property
    def vehicle_count(self) -> int:
        return len(self.vehicles.id)

    @cached_property
    def order_details(self) -> tuple[Order, ...]:
        """The open orders with all of their fields, by index."""
        return self._records.orders_named(self.orders.id)

    @cached_property
    def vehicle_details(self) -> tuple[VehicleDetails, ...]:
        """Each vehicle's type with all of its fields, and what it has done so far, by index."""
        fleet = self.vehicles
        ends = self._rich.ends if self._rich else fleet.depot
        return self._records.vehicles_named(fleet.id, fleet.kind.tolist(), ends.tolist())

    @cached_property
    def positions(self) -> Floats:
        """[places, 2] on a plane; all zero if the instance has matrices alone."""
        return self._travel.flatten(self._sites)

    @property
    def distance(self) -> Floats:
        """[from place, to place]"""
        return self._matrices[0]

    @property
    def duration(self) -> Floats:
        return self._matrices[1]

    @cached_property
    def _matrices(self) -> tuple[Floats, Floats]:
        return self._travel.between(self._sites[:, None], self._sites[None])

    def legs(self, origins: Any, targets: Any, vehicle: int | None = None) -> tuple[Floats, Floats]:
        """Distances and durations between places, without building the matrices.

        With a vehicle's index, they are by its own travel profile and speed.
        """
        way = None if vehicle is None else self._records.types[self.vehicles.kind[vehicle]].way
        return self._travel.between(self._sites[origins], self._sites[targets], way)


def part_of(whole: Snapshot, orders: Indices, vehicles: Indices, plan: Plan) -> Snapshot:
    """Some orders, the accepted first, some vehicles, ascending, and their share of a plan."""
    fleet = Fleet._make(column[vehicles] for column in whole.vehicles)
    own = whole._rich
    ends = own.ends[vehicles] if own else fleet.depot
    places, renumbered = np.unique([fleet.start, fleet.depot, ends], return_inverse=True)
    start, depot, ends = renumbered.reshape(3, -1) + len(orders)
    renumber = {order: k for k, order in enumerate(orders.tolist())} | {RELOAD: RELOAD}
    return replace(
        whole,
        orders=OpenOrders._make(column[orders] for column in whole.orders),
        accepted=int((orders < whole.accepted).sum()),
        vehicles=fleet._replace(start=start, depot=depot),
        plan=[[renumber[order] for order in plan[vehicle]] for vehicle in vehicles.tolist()],
        _starting_plan=None,
        _sites=whole._sites[np.concatenate([orders, places])],
        _rich=own and RichAttributes(own.orders[orders], own.drivers[vehicles], ends),
    )


def as_trip_rows(rows: Fleet, is_later_trip: NDArray[np.bool_]) -> Fleet:
    """Rows that repeat a vehicle as its later trips, which start afresh at the depot."""
    return rows._replace(
        start=np.where(is_later_trip, rows.depot, rows.start),
        room=np.where(is_later_trip, rows.capacity, rows.room),
        time_left=np.where(is_later_trip, rows.max_duration, rows.time_left),
        fixed_cost=np.where(is_later_trip, 0, rows.fixed_cost),
    )


class Method(Protocol):
    """Snapshots in, plans out. An order that a plan leaves out is rejected."""

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]: ...
