"""What planning on road times saves over planning by straight lines, with both driven on roads."""

from dataclasses import replace
from pathlib import Path
from statistics import fmean

import click
import numpy as np

import gpu_dvrp
from bench import common
from gpu_dvrp import Instance, Result, Travel
from gpu_dvrp.experiments.what_if import estimate
from gpu_dvrp.model.travel import Floats, great_circle
from gpu_dvrp.schedule.trips import DrivenTrip, driven

STREETS = "residential", "tertiary", "secondary"
FIRST_HOUR, LAST_HOUR = 9, 16  # at which a window of one hour may open
SERVICE, CAPACITY, SHIFT = 5, 25, "8:00-18:00"


def street_points(map_file: Path) -> Floats:
    """The longitude and latitude of each node of the streets on which people live."""
    import osmium

    wanted = osmium.filter.TagFilter(*(("highway", kind) for kind in STREETS))
    ways = osmium.FileProcessor(map_file).with_locations().with_filter(wanted)
    nodes = (node for way in ways if isinstance(way, osmium.osm.Way) for node in way.nodes)
    return np.unique([(node.lon, node.lat) for node in nodes if node.location.valid()], axis=0)


def road_day(map_file: Path, points: Floats, orders: int, seed: int) -> Instance:
    """A day on roads, with its depot at the middle of the streets. All can be reached."""
    rng = np.random.default_rng(seed)
    depot = points[great_circle(points, np.median(points, axis=0)).argmin()]
    drawn = rng.choice(points, 2 * orders, replace=False)  # some are cut off by the map's edge
    hours = rng.integers(FIRST_HOUR, LAST_HOUR + 1, len(drawn))
    table = {
        "lon": drawn[:, 0],
        "lat": drawn[:, 1],
        "window": [f"{h}:00-{h + 1}:00" for h in hours],
    }
    table |= {"demand": [1] * len(drawn), "service": [SERVICE] * len(drawn)}
    place = f"{depot[1]},{depot[0]}"
    day = gpu_dvrp.read(table, depot=place, shift=SHIFT, capacity=CAPACITY, roads=map_file)
    home, sites = np.array(day.vehicles[0].site), np.array([order.site for order in day.orders])
    round_trips = day.travel.between(home, sites)[1] + day.travel.between(sites, home)[1]
    near = [order for order, minutes in zip(day.orders, round_trips, strict=True) if minutes < 120]
    return replace(day, orders=near[:orders])


def by_straight_lines(day: Instance) -> Instance:
    """The day off roads, at the speed whose times fit those of the roads by least squares."""
    sites = np.array([thing.site for thing in (*day.vehicles, *day.orders)])
    minutes = day.travel.between(sites[:, None], sites)[1]
    km = great_circle(sites[:, None], sites)
    speed = float((km * km).sum() / (km * minutes).sum())
    return replace(day, travel=Travel(speed, geographic=True), read_options={})


def drive(day: Instance, plan: Result) -> dict[str, float]:
    """A plan's totals on the roads. Vehicles leave as planned, or else when their shift starts."""
    trips, percent = driven(day, plan.routes), 100 / len(day.orders)
    return {
        "driving, min": sum(sum(trip.durations) for trip in trips),
        "km": sum(sum(trip.lengths) for trip in trips),
        "windows kept, %": percent * sum(on_time(t, t.route.stops[0].depart) for t in trips),
        "if leaving early, %": percent * sum(on_time(t, t.vehicle_type.opens) for t in trips),
    }


def on_time(trip: DrivenTrip, departure: float) -> int:
    """How many stops start within their windows, if the vehicle waits only for those to open."""
    now, kept = departure, 0
    for order, leg in zip(trip.orders, trip.durations, strict=False):
        now = max(now + leg, order.opens)
        kept += now <= order.closes + 1e-6
        now += order.service
    return kept


def checked_plan(day: Instance, seed: int, iterations: int) -> Result:
    result = gpu_dvrp.solve(day, seed=seed, iterations=iterations, backend="cpu")
    if faults := [*gpu_dvrp.check(day, result), *result.rejected]:
        raise SystemExit(f"{result.summary()}: {faults[0]}")
    return result


@click.command()
@click.argument("map_file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--days", default=10, show_default=True, type=click.IntRange(2))
@click.option("--orders", default=100, show_default=True)
@click.option("--iterations", default=2000, show_default=True, help="For each plan.")
def main(map_file: Path, days: int, orders: int, iterations: int) -> None:
    """Means for a day on the streets of MAP_FILE, and the saving with its 95% interval."""
    points, speeds = street_points(map_file), []
    totals: dict[str, list[dict[str, float]]] = {"straight lines": [], "road times": []}
    for seed in range(1, days + 1):
        day = road_day(map_file, points, orders, seed)
        straight = by_straight_lines(day)
        speeds.append(60 * straight.travel.speed)
        for own, planned_on in zip(totals.values(), (straight, day), strict=True):
            plan = checked_plan(planned_on, seed, iterations)
            own.append(drive(day, plan) | {"vehicles": plan.vehicles})
    rows = [
        {"planned on": name} | {key: f"{fmean(d[key] for d in own):.1f}" for key in own[0]}
        for name, own in totals.items()
    ]
    common.show(rows, f"{days} days of {orders} orders; straight lines at {fmean(speeds):.1f} km/h")
    before, after = (np.array([d["driving, min"] for d in own]) for own in totals.values())
    saved = 100 * (1 - after / before)
    mean, margin = estimate(saved[:, None])
    print(f"Driving saved: {mean:.1f} ± {margin:.1f}%, from {min(saved):.1f} to {max(saved):.1f}%")


if __name__ == "__main__":
    main()
