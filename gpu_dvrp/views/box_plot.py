"""Each method's runs, as gaps on their instances."""

from collections import Counter
from collections.abc import Mapping
from textwrap import fill
from typing import Any

from gpu_dvrp.views.figures import literal, new_figure
from gpu_dvrp.views.study_plots import rejections
from gpu_dvrp.views.tables import Records


def box_plot(runs: Records, reference: Mapping[str, float | None]) -> Any:
    """Plot each method's gaps: to the reference if it is complete, else to the best run.

    A run that rejects more than the best is short for no good reason, so it is only counted.
    """
    best: dict[str, tuple[int, int, float]] = {}
    for run in runs:
        own = (*rejections(run), run["distance"])
        best[run["instance"]] = min(own, best.get(run["instance"], own))
    covered = all(reference.get(instance) for instance in best)
    gaps: dict[str, list[float]] = {run["method"]: [] for run in runs}
    left_out = Counter[str]()
    for run in runs:
        day = run["instance"]
        base = reference[day] if covered else best[day][-1]
        if rejections(run) > best[day][:2]:
            left_out[run["method"]] += 1
        else:
            gaps[run["method"]].append(100 * (run["distance"] / base - 1) if base else 0.0)
    figure = new_figure(max(1.5 * len(gaps), 4), 4)
    axes = figure.subplots()
    labels = [_label(method, left_out[method], len(own)) for method, own in gaps.items()]
    axes.boxplot(list(gaps.values()), tick_labels=labels)
    axes.set_ylabel(f"% above the {'reference' if covered else 'best run'}")
    axes.grid(axis="y", alpha=0.3)
    return figure


def _label(method: str, left_out: int, shown: int) -> str:
    name, bracket, rules = literal(method).partition(" [")
    lines = [name, bracket.strip() + rules]
    if left_out:
        lines.append(f"({left_out} of {left_out + shown} runs reject more; not shown)")
    return "\n".join(fill(line, 17, break_long_words=False) for line in lines if line)
