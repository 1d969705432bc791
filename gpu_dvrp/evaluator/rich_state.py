"""What the evaluator keeps on the device for rich problems, beyond what plain ones need."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cuda_kernels.evaluator.rich import VEHICLE_TOTALS, RichTables, evaluate_rich_routes
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.time_data import SoftDeadlines
from gpu_dvrp.device.trip_rows import TripRows
from gpu_dvrp.evaluator.arrays import Shape
from gpu_dvrp.evaluator.device_state import DeviceEvaluator
from gpu_dvrp.evaluator.outputs import BufferLease, Buffers, Outputs, Prices, RichOutputs
from gpu_dvrp.evaluator.problems import Packing

RATES = "distance_cost", "driving_cost", "service_cost", "time_cost"


class RichEvaluator(DeviceEvaluator):
    kernel: Any = staticmethod(evaluate_rich_routes)

    def __init__(self, backend: Backend, packings: Sequence[Packing]) -> None:
        super().__init__(backend, packings)
        self._days = list(map(TripRows, self.packed.snapshots))
        self.vehicle_of = self._padded([np.cumsum(~day.is_further) - 1 for day in self._days])
        self._turns = self._padded(list(map(_repair_order, self._days)))

    def run(
        self, encoding: int, populations: Sequence[Any], shapes: Sequence[Shape], steps: int
    ) -> list[Outputs]:
        copies = [routes.astype(np.int32) for routes in populations]  # 2-opt changes them
        return super().run(encoding, copies, shapes, steps)

    @cached_property
    def _costs(self) -> Any:
        return self.no_longs

    @cached_property
    def _prices(self) -> list[Prices]:
        return [_prices_of(day, self.backend.xp) for day in self._days]

    def _padded(self, rows: Sequence[Any]) -> Any:
        width = max(map(len, rows))
        return self.backend.table([np.pad(own, (0, width - len(own))) for own in rows])

    def _buffers(self, teams: int) -> Buffers:
        [out], zeros, packed = super()._buffers(teams), self.backend.zeros, self.packed
        return out, RichTables(
            vehicle_of=self.vehicle_of,
            turns=self._turns,
            arcs=zeros(teams, packed.orders + packed.vehicles),
            starts=zeros(teams, packed.orders),
            vehicle_totals=zeros(teams, out.deltas.shape[1] * VEHICLE_TOTALS, np.int64),
        )

    def _outputs(self, k: int, lease: BufferLease, teams: slice) -> Outputs:
        return RichOutputs(**vars(super()._outputs(k, lease, teams)), prices=self._prices[k])


def _repair_order(day: TripRows) -> Any:
    """Accepted orders first, then by priority, and optional ones last, by their prizes."""
    is_new = np.arange(len(day.orders)) >= day.snapshot.accepted
    return np.lexsort((-day.prizes, -day.penalties, is_new))


def _prices_of(day: TripRows, xp: Any) -> Prices:
    sites, is_first = day.snapshot._sites, ~day.is_further
    ways = [day.snapshot._travel.between(sites[:, None], sites[None], way) for way in day.ways]
    distance, duration = (np.append(matrices, 0.0) for matrices in zip(*ways, strict=True))
    rates = np.array([day.snapshot.vehicles.fixed_cost, *map(day.of_vehicles, RATES)])
    tables = distance, duration, np.cumsum(is_first) - 1, rates[:, is_first], day.prizes
    soft, balance = SoftDeadlines.of(day), day.of_vehicles("squared_work_cost")
    kept = np.append(is_first, np.ones(len(day.orders), bool))
    extras = (
        np.array([soft.late_after, soft.rates])[:, kept] if soft.matter else None,
        np.array([balance, day.of_drivers("worked")])[:, is_first] if balance.any() else None,
    )
    return Prices._make(own if own is None else xp.asarray(own) for own in (*tables, *extras))
