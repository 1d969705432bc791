"""Each method's runs, as gaps on their instances."""

import math
from collections import defaultdict
from collections.abc import Mapping
from textwrap import fill
from typing import Any

from gpu_dvrp.views.figures import literal, new_figure
from gpu_dvrp.views.tables import Records


def box_plot(runs: Records, reference: Mapping[str, float | None]) -> Any:
    """Plot each method's gaps: to the reference if it is complete, else to the best run."""
    best: dict[str, float] = {}
    for run in runs:
        best[run["instance"]] = min(run["distance"], best.get(run["instance"], math.inf))
    covered = all(reference.get(instance) for instance in best)
    gaps = defaultdict(list)
    for run in runs:
        base = (reference if covered else best)[run["instance"]]
        gaps[literal(run["method"])].append(100 * (run["distance"] / base - 1) if base else 0.0)
    figure = new_figure(max(1.5 * len(gaps), 4), 4)
    axes = figure.subplots()
    labels = [fill(name, 14, break_long_words=False) for name in gaps]
    axes.boxplot(list(gaps.values()), tick_labels=labels)
    axes.set_ylabel(f"% above the {'reference' if covered else 'best run'}")
    axes.grid(axis="y", alpha=0.3)
    return figure
