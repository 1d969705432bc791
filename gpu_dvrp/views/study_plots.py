"""How the methods of a batch converge, and how they fare as days get more dynamic."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import cycle
from statistics import fmean
from typing import Any

import numpy as np

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.views.figures import literal, new_figure
from gpu_dvrp.views.tables import Records

DEGREE_STEP = 0.05  # days whose degrees of dynamism round to the same step share a point
CURVE_POINTS = 200
NO_TRACES = "no run has a trace; run the batch again with --trace"


def convergence_plot(traces: Records) -> Any:
    """Plot the first search of each run, the only one that all methods make on the same problem."""
    if not traces:
        raise InputError(NO_TRACES)
    searches = defaultdict[tuple[Any, ...], list[Any]](list)
    for point in traces:
        own = searches[point["instance"], point["method"], point["seed"]]
        if not own or own[0]["decision"] == point["decision"]:
            own.append(point)
    best = defaultdict[tuple[str, int], float](lambda: math.inf)
    for (day, *_), own in searches.items():
        best[day, own[0]["known"]] = min(best[day, own[0]["known"]], own[-1]["cost"])
    curves = defaultdict[str, list[Any]](list)
    for (day, method, _), own in searches.items():
        base = best[day, own[0]["known"]]
        points = [(max(point["evaluations"], 1), _gap(point["cost"], base)) for point in own]
        curves[method].append(np.array(points).T)
    figure = new_figure(7, 4.5 + 0.2 * len(curves))
    axes = figure.subplots()
    for (method, own), style in zip(sorted(curves.items()), _styles(), strict=False):
        axes.step(*_mean_curve(own), where="post", markevery=[-1], label=_label(method), **style)
    axes.set(xscale="log", xlabel="evaluations in the first decision")
    axes.set_ylabel("mean % above the best plan found")
    return _finished(figure)


def _mean_curve(curves: list[Any]) -> tuple[Any, Any]:
    """From where all of the searches have a plan. One that has ended keeps its last cost."""
    first, last = (max(counts[end] for counts, _ in curves) for end in (0, -1))
    grid = np.unique(np.rint(np.geomspace(first, last, CURVE_POINTS)))
    gaps = [own[np.searchsorted(counts, grid, "right") - 1] for counts, own in curves]
    return grid, np.mean(gaps, axis=0)


def dynamism_plot(runs: Records) -> Any:
    """Plot means against the share of the orders that come in during the day."""
    runs = [run for run in runs if run["dynamism_count"] is not None]
    if not runs:
        raise InputError("no run lists its decisions, so none has a degree of dynamism")
    best = defaultdict[str, tuple[float, ...]](lambda: (math.inf,))
    for run in runs:
        best[run["instance"]] = min(best[run["instance"]], (*rejections(run), run["cost"]))
    panels = {
        "mean cost": lambda run: run["cost"],
        "mean % above the day's best run": lambda run: _gap(run["cost"], best[run["instance"]][-1]),
    }
    if any(run["rejected"] for run in runs):
        panels["% of orders rejected"] = lambda run: run["rejected_percent"]
    groups = defaultdict[str, dict[int, list[Any]]](lambda: defaultdict(list))
    for run in runs:
        groups[run["method"]][round(run["dynamism_count"] / DEGREE_STEP)].append(run)
    figure = new_figure(4 * len(panels), 4 + 0.2 * len(groups))
    for axes, (name, measure) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for (method, by_degree), style in zip(sorted(groups.items()), _styles(), strict=False):
            steps = [own for _, own in sorted(by_degree.items())]
            degrees = [fmean(run["dynamism_count"] for run in own) for own in steps]
            means = [fmean(map(measure, own)) for own in steps]
            axes.plot(degrees, means, label=_label(method), **style)
        axes.set(xlabel="degree of dynamism", ylabel=name)
    return _finished(figure)


def rejections(run: Mapping[str, Any]) -> tuple[int, int]:
    """The terms of the objective that come before the cost."""
    return run["priority_rejected"], run["required_rejected"]


def _gap(cost: float, base: float) -> float:
    return 100 * (cost / base - 1) if base else 0.0


def _styles() -> Iterator[dict[str, str]]:
    """Markers and dashes tell the methods apart in print, where colours may not."""
    lines = zip(cycle("os^Dv<>"), cycle(["-", "--", "-.", ":"]))
    return ({"marker": marker, "linestyle": dashes} for marker, dashes in lines)


def _label(method: str) -> str:
    return f" {literal(method)}"  # Matplotlib leaves out a label that starts with an underscore


def _finished(figure: Any) -> Any:
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", frameon=False)
    return figure
