"""Three methods or more at once: Friedman's test over days, and Kruskal and Wallis's on each."""

from typing import Any

import numpy as np

from gpu_dvrp.experiments.significance import ALL_DAYS, Record, Samples, holm, logged, ranks_of
from gpu_dvrp.model.travel import Floats

FEW = 15  # days or seeds, below which p comes from permutations and not from chi-squared
PERMUTATIONS = 9999  # all of them if there are no more, or else a seeded sample


def rank(samples: Samples) -> list[Record]:
    """A row for each method in each test, with its mean rank; 1 is the best."""
    methods = sorted({method for _, method in samples})
    days = {day: [m for m in methods if (day, m) in samples] for day, _ in samples}
    whole = [day for day, own in days.items() if own == methods]
    rows = []
    if len(methods) > 2 and len(whole) > 1:
        means = (np.array([samples[day, m].mean(axis=0) for m in methods]) for day in whole)
        ranks = list(np.array([ranks_of(logged(own)) for own in means]).T)
        p = _p_value(ranks, paired=True)
        rows += _rows("friedman", ALL_DAYS, methods, ranks, p, p)
    single = {}
    for day, own in ((day, own) for day, own in days.items() if len(own) > 2):
        runs = [samples[day, method] for method in own]
        if min(map(len, runs)) > 1:
            ends = np.cumsum([*map(len, runs)])[:-1]
            single[day] = np.split(ranks_of(logged(np.concatenate(runs))), ends)
    found = [_p_value(ranks, paired=False) for ranks in single.values()]
    for (day, ranks), p, adjusted in zip(single.items(), found, holm(found), strict=True):
        rows += _rows("kruskal-wallis", day, days[day], ranks, p, adjusted)
    return rows


def _p_value(ranks: list[Floats], paired: bool) -> float:
    from scipy import stats

    def separation(*groups: Floats, axis: int) -> Any:
        return sum(group.sum(axis=axis) ** 2 / group.shape[axis] for group in groups)

    if not np.ptp(np.concatenate(ranks)):
        return 1.0
    if min(map(len, ranks)) >= FEW:
        return float((stats.friedmanchisquare if paired else stats.kruskal)(*ranks).pvalue)
    test = stats.permutation_test(
        sorted(ranks, key=list),  # so that the methods' names do not steer the sample
        separation,
        permutation_type="samples" if paired else "independent",
        alternative="greater",
        n_resamples=PERMUTATIONS,
        random_state=0,
    )
    return float(test.pvalue)


def _rows(
    test: str, day: str, methods: list[str], ranks: list[Floats], p: float, adjusted: float
) -> list[Record]:
    rows = [
        {"test": test, "instance": day, "method": method, "n": len(own)}
        | {"mean_rank": float(own.mean()), "p": p, "p_holm": adjusted}
        for method, own in zip(methods, ranks, strict=True)
    ]
    return sorted(rows, key=lambda row: row["mean_rank"])
