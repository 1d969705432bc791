"""The table that papers print: a row for each day, and a column for each method."""

from collections.abc import Callable, Mapping
from statistics import fmean

import numpy as np

from gpu_dvrp.experiments.labels import natural_key
from gpu_dvrp.experiments.significance import Record, Samples, logged, ranks_of
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.views.tables import BestNumber, Number, Verbatim


def paper_table(
    samples: Samples, title: Callable[[str], str], reference: Mapping[str, float]
) -> list[Record]:
    """Each method's mean cost and its deviation. The last row has the means over the days.

    Those are the days that all methods ran, or else a method would gain from missing a long one.
    """
    days = list(dict.fromkeys(day for day, _ in samples))
    methods = sorted({method for _, method in samples}, key=natural_key)
    means = {key: runs.mean(axis=0) for key, runs in samples.items()}

    def row(name: str, of_days: list[str], cells: Mapping[str, Number]) -> Record:
        first: Record = {"instance": name}
        if reference:
            is_known = all(day in reference for day in of_days)
            first["reference"] = fmean(reference[day] for day in of_days) if is_known else None
        return first | {Verbatim(title(m)): cells.get(m) for m in methods}

    rows = []
    for day in days:
        costs = {m: samples[day, m][:, -1] for m in methods if (day, m) in samples}
        spreads = {m: float(own.std(ddof=1)) for m, own in costs.items() if len(own) > 1}
        rows.append(row(day, [day], _cells({m: means[day, m] for m in costs}, spreads)))
    if shared := [day for day in days if all((day, m) in samples for m in methods)]:
        overall = {m: np.mean([means[day, m] for day in shared], axis=0) for m in methods}
        name = "mean" if shared == days else f"mean of the {len(shared)} that all ran"
        rows.append(row(name, shared, _cells(overall, {})))
    return rows


def _cells(means: Mapping[str, Floats], spreads: Mapping[str, float]) -> dict[str, Number]:
    """The best is by the objective, so a method that is cheap by rejecting orders is not."""
    ranks, cells = ranks_of(logged(np.array(list(means.values())))), {}
    for (method, (_, rejected, cost)), rank in zip(means.items(), ranks, strict=True):
        text = f"{cost:.2f}"
        if method in spreads:
            text += f" ± {spreads[method]:.2f}"
        if rejected:
            text += f" ({rejected:.3g} rejected)"
        cells[method] = BestNumber(text) if rank == ranks.min() else Number(text)
    return cells
