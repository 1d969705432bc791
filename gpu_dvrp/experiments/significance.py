"""Wilcoxon tests between methods, with Holm's correction within each family of tests."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from statistics import fmean
from typing import Any

ALPHA = 0.05
Samples = Mapping[tuple[str, str], Sequence[float]]  # distances by instance and method


def holm(p_values: Sequence[float]) -> list[float]:
    adjusted, running = [0.0] * len(p_values), 0.0
    for rank, k in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        running = adjusted[k] = max(running, min((len(p_values) - rank) * p_values[k], 1.0))
    return adjusted


def compare(samples: Samples) -> list[dict[str, Any]]:
    """For each pair: a signed-rank test over instances, and a rank-sum test on each one's seeds."""
    from scipy import stats

    overall, single = [], []
    instances = dict.fromkeys(instance for instance, _ in samples)
    for a, b in combinations(sorted({method for _, method in samples}), 2):
        gaps = []
        for instance in instances:
            if (instance, a) in samples and (instance, b) in samples:
                first, second = samples[instance, a], samples[instance, b]
                gaps.append(100 * (fmean(first) / fmean(second) - 1) if fmean(second) else 0.0)
                tied = len({*first, *second}) == 1
                p = 1.0 if tied else stats.mannwhitneyu(first, second).pvalue
                single.append(_test("rank-sum", instance, a, b, gaps[-1], p))
        if len(gaps) > 1:
            p = stats.wilcoxon(gaps).pvalue if any(gaps) else 1.0
            overall.append(_test("signed-rank", "(all)", a, b, fmean(gaps), p))
    for family in (overall, single):
        for test, p in zip(family, holm([test["p"] for test in family]), strict=True):
            shorter = test["method"] if test["gap_percent"] < 0 else test["against"]
            test |= {"p_holm": p, "shorter": shorter if p < ALPHA else None}
    return overall + single


def _test(name: str, instance: str, a: str, b: str, gap: float, p: float) -> dict[str, Any]:
    record = {"test": name, "instance": instance, "method": a, "against": b}
    return record | {"gap_percent": gap, "p": float(p)}
