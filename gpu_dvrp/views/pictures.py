"""Routes, a timeline and the cost over the day."""

import base64
import math
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from gpu_dvrp.model.clock import clock_time
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, write_atomically
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.located import Located
from gpu_dvrp.model.result import Result
from gpu_dvrp.schedule.trips import DrivenTrip, by_vehicle
from gpu_dvrp.views import figures
from gpu_dvrp.views.figures import literal
from gpu_dvrp.views.replay import replay_page
from gpu_dvrp.views.service_levels import ServiceLevels
from gpu_dvrp.views.streets import CREDIT, Line, follow_streets, joined, leg_lines, on_its_roads
from gpu_dvrp.views.trips import colours_of, require_positions, trips_of
from gpu_dvrp.views.units import distance_unit, with_units

VIEWS = ("all", "routes", "timeline", "cost")
LABELLED_VEHICLES = 40
LATE = "#c00000"


def plot(
    instance: Instance, result: Result, path: PathLike | None = None, *, view: str = "all"
) -> Any:
    """Return a Matplotlib figure, and save it if there is a path; or write a .html replay."""
    if view not in VIEWS:
        raise InputError(f"the view is one of {', '.join(VIEWS)}, not {view!r}")
    instance = on_its_roads(instance, result)
    result = with_units(instance, result)
    if path is not None:
        figures.require_picture(path, (*figures.SUFFIXES, ".html"))
        if Path(path).suffix.lower() == ".html":
            return write_atomically(path, replay_page(instance, result))
    layout = [[view]]
    if view == "all":
        side = ["timeline", "cost"] if len(result.decisions) > 1 else ["timeline"]
        layout = [["routes", name] if instance.has_positions else [name] for name in side]
    figure = figures.new_figure(6 * len(layout[0]), 5.5)
    figure.suptitle(literal(result.summary().rpartition(" (")[0]), fontsize=10, wrap=True)
    for name, axes in figure.subplot_mosaic(layout).items():
        {"routes": _routes, "timeline": _timeline, "cost": _cost}[name](axes, instance, result)
        axes.spines[["top", "right"]].set_visible(False)
    if path is not None:
        figures.save_figure(figure, path)
    return figure


def map_as_html(instance: Instance, result: Result) -> str:
    if not instance.has_positions:
        return ""
    picture = base64.b64encode(figures.rendered(plot(instance, result, view="routes"), "png"))
    return f'<img alt="Map of the routes" src="data:image/png;base64,{picture.decode()}">'


def _routes(axes: Any, instance: Instance, result: Result) -> None:
    require_positions(instance)
    dot = min(4, 60 / math.sqrt(len(instance.orders) + 1))
    colours, levels, late = colours_of(result), ServiceLevels.of(instance, result), []
    trips = trips_of(instance, result)
    lines = leg_lines(instance, result, trips)
    for trip, legs in zip(trips, lines, strict=True):
        late += [order for order, time in zip(trip.orders, levels.late(trip), strict=True) if time]
        _trip(axes, legs, colours[trip.route.vehicle], dot)
    if follow_streets(lines):
        axes.text(0.99, 0.01, CREDIT, transform=axes.transAxes, ha="right", fontsize=7, color="0.3")
    rejected = {entry.order for entry in result.rejected}
    marks: dict[str, tuple[str, str, Sequence[Located]]] = {
        "depot": ("s", "black", [v for v in instance.vehicles if v.starts_at_depot or v.returns]),
        "end": ("D", "black", [v.finish for v in instance.vehicles if v.finish is not v]),
        "pick-up": ("^", "none", [o for o in instance.orders if o.pickup or o.deliver_to]),
        "shipment's delivery": ("v", "none", [o for o in instance.orders if o.picked_up_at]),
        "rejected": ("x", "red", [o for o in instance.orders if o.id in rejected]),
    }
    for label, (marker, colour, things) in marks.items():
        if things:
            x, y, _ = zip(*(thing.site for thing in things), strict=True)
            edge = {"markeredgecolor": "black", "markeredgewidth": 0.6} if colour == "none" else {}
            axes.plot(x, y, marker, color=colour, label=label, **edge)
    if late:
        x, y, _ = zip(*(order.site for order in late), strict=True)
        axes.plot(x, y, "o", color="none", mec=LATE, markersize=2.5 * dot, label="late")
    axes.legend(frameon=False, fontsize=8, loc="upper right")
    latitude = instance.vehicles[0].site[1] if instance.travel.geographic else 0
    axes.set_aspect(1 / max(math.cos(math.radians(latitude)), 0.01), adjustable="datalim")
    if instance.travel.geographic:
        axes.set(xlabel="longitude", ylabel="latitude")


def _trip(axes: Any, legs: list[Line], colour: str, dot: float) -> None:
    """Draw a trip with a dot at each stop. Its first and last legs are faint."""
    x, y = np.transpose(joined(legs))
    axes.plot(x, y, color=colour, linewidth=0.6, alpha=0.45)
    if stops := list(accumulate(len(leg) - 1 for leg in legs[:-1])):
        inner, dots = slice(stops[0], stops[-1] + 1), [k - stops[0] for k in stops]
        style = {"color": colour, "linewidth": dot / 3, "markersize": dot, "markevery": dots}
        axes.plot(x[inner], y[inner], "o-", **style)


def _timeline(axes: Any, instance: Instance, result: Result) -> None:
    rows: dict[str, int] = {}
    colours, trips = colours_of(result), trips_of(instance, result)
    for trip in trips:
        route, colour = trip.route, colours[trip.route.vehicle]
        row = rows.setdefault(route.vehicle, len(rows))
        driving = [(stop.depart, stop.arrive - stop.depart) for stop in route.stops]
        driving.append((route.back.depart, route.back.arrive - route.back.depart))
        serving = [
            (s.start, service) for s, service in zip(route.stops, trip.services, strict=True)
        ]
        axes.broken_barh(driving, (row - 0.12, 0.24), color=colour, alpha=0.5, linewidth=0)
        axes.broken_barh(serving, (row - 0.35, 0.7), color=colour, linewidth=0.5)
        resting = [(rest.start, rest.end - rest.start) for rest in route.breaks]
        axes.broken_barh(
            resting, (row - 0.25, 0.5), facecolor="white", edgecolor=colour, hatch="///"
        )
    names = list(map(literal, rows)) if len(rows) <= LABELLED_VEHICLES else []
    axes.set_yticks(range(len(names)), names, fontsize=8)
    axes.invert_yaxis()
    _service_levels(axes, by_vehicle(trips), ServiceLevels.of(instance, result))
    breaks = "; breaks are hatched" if any(route.breaks for route in result.routes) else ""
    axes.set_title(f"Vehicles driving (thin) and serving (thick){breaks}", fontsize=10)
    _time_axis(axes, instance)


def _service_levels(axes: Any, days: dict[str, list[DrivenTrip]], levels: ServiceLevels) -> None:
    """Add lateness and overtime to the timeline, with each vehicle's work and longest ride."""
    if not any(levels):
        return
    late, overtime, notes = [], [], []
    for row, trips in enumerate(days.values()):
        for trip in trips:
            stops = zip(trip.route.stops, levels.late(trip), strict=True)
            late += [(row - 0.42, stop.start - time, stop.start) for stop, time in stops if time]
        totals, end = levels.of_vehicle(trips), trips[-1].route.back.arrive
        if time := totals.get("overtime"):
            overtime.append((row + 0.42, end - time, end))
        shown = {"work": totals.get("work"), "ride ≤": totals.get("longest_ride")}
        notes.append("\n".join(f"{name} {time:,.0f}" for name, time in shown.items() if time))
    for label, colour, spans in ("lateness", LATE, late), ("overtime", "black", overtime):
        if spans:
            heights, starts, ends = zip(*spans, strict=True)
            axes.hlines(heights, starts, ends, colour, linewidth=1.2, label=label)
            axes.plot(ends, heights, "|", color=colour, markersize=5)
    if late or overtime:
        place = {"loc": "upper right", "bbox_to_anchor": (1, 0), "borderaxespad": 2}
        axes.legend(frameon=False, fontsize=8, ncols=2, **place)
    if any(notes) and len(notes) <= LABELLED_VEHICLES // 2:
        side = axes.secondary_yaxis("right")
        side.set_yticks(range(len(notes)), notes, fontsize=7)
        side.tick_params(length=0)
        side.spines["right"].set_visible(False)


def _cost(axes: Any, instance: Instance, result: Result) -> None:
    end = max((route.back.arrive for route in result.routes), default=instance.start)
    times = [decision.time for decision in result.decisions]
    planned = [decision.planned_distance for decision in result.decisions]
    axes.step([*times, max([end, *times])], [*planned, result.distance], where="post")
    axes.set_title("Distance driven and planned", fontsize=10)
    axes.set_ylabel(distance_unit(instance))
    _time_axis(axes, instance)


def _time_axis(axes: Any, instance: Instance) -> None:
    from matplotlib.ticker import MultipleLocator

    axes.set_xlabel("time")
    if instance.clock:
        span = axes.get_xlim()[1] - axes.get_xlim()[0]
        step = next((s for s in (5, 15, 30, 60) if span < 8 * s), 60 * math.ceil(span / 480))
        axes.xaxis.set_major_locator(MultipleLocator(step))
        axes.xaxis.set_major_formatter(lambda minutes, _: clock_time(minutes)[:-3])
