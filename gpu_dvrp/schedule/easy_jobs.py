"""Sift out, all at once, the jobs that a vehicle could serve alone with time to spare."""

import math
from collections.abc import Sequence

import numpy as np

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import NO_WAY, Travel
from gpu_dvrp.schedule.cargo import kinds_of_load, padded
from gpu_dvrp.schedule.state import VehicleState

Job = tuple[Order, ...]  # an order, or both halves of a shipment
FEWEST = 20  # jobs, for arrays to be quicker than timing each


def doubtful(
    jobs: list[Job], drivers: Sequence[VehicleState], travel: Travel, now: float
) -> list[Job]:
    for driver in {
        driver.vehicle_type.traits: driver for driver in drivers if not driver.name
    }.values():
        if len(jobs) >= FEWEST:
            easy = _are_easy(jobs, driver, travel, now)
            jobs = [job for job, is_easy in zip(jobs, easy, strict=True) if not is_easy]
    return jobs


def _are_easy(jobs: list[Job], driver: VehicleState, travel: Travel, now: float) -> list[bool]:
    """In each order's last window, and with time for all breaks on every leg."""
    kind, pause = driver.vehicle_type, sum(own.duration for own in driver.vehicle_type.breaks)
    stops = np.array(list(map(len, jobs)))
    releases = [max(-math.inf if o.release is None else o.release for o in job) for job in jobs]
    clock, site = np.maximum(releases, max(driver.free_at, now)), np.array(kind.start_site)
    easy, (distance, driving, busy, began) = np.ones(len(jobs), bool), np.zeros((4, len(jobs)))
    for turn in 0, -1:
        orders = [job[turn] for job in jobs]
        table = np.array([(*o.site, *o.spans[-1], o.service + o.setup) for o in orders])
        length, duration = travel.between(site, table[:, :3], kind.way)
        counts = (stops > 1) | (turn == 0)
        start = np.maximum(clock + duration + pause, table[:, 3])
        easy &= (start <= table[:, 4]) | ~counts
        began = start - duration if turn == 0 else began
        clock, site = np.where(counts, start + table[:, 5], clock), table[:, :3]
        distance, driving, busy = distance + length, driving + duration, busy + table[:, 5] * counts
    length, duration = travel.between(site, np.array(kind.end_site), kind.way)
    limits = (
        (clock + duration + pause, kind.closes),
        (clock + duration + pause - began, kind.max_elapsed),
        (distance + length, min(kind.max_distance, NO_WAY / 2)),
        (driving + duration, min(kind.max_driving, NO_WAY / 2)),
        (driving + duration + busy, kind.max_duration),
        (stops, math.inf if kind.max_stops is None else kind.max_stops),
    )
    for total, limit in limits:
        easy &= total <= limit
    kinds = kinds_of_load(job[0] for job in jobs)
    for amounts in [job[0].demands for job in jobs], [job[0].pickup for job in jobs]:
        easy &= (padded(amounts, kinds) <= padded([kind.capacities], kinds, math.inf)).all(axis=1)
    return [
        is_easy and job[0].picked_up_at is None and all(kind.may_serve(o, "") for o in job)
        for job, is_easy in zip(jobs, easy.tolist(), strict=True)
    ]
