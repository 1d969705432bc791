"""Rank tests between methods, by the objective, with Holm's correction within each family."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.model.files import log
from gpu_dvrp.model.travel import Floats

ALPHA, QUANTILE = 0.05, 1.96
DIGITS = 9  # costs that agree in so many are tied
MOST_ARRANGEMENTS = 20_000  # that are all tried where there are ties
ALL_DAYS = "(all)"  # in place of a day's name
Record = dict[str, Any]
# By instance and method, a row for each run: the priority and the orders rejected, and the cost.
Samples = Mapping[tuple[str, str], Floats]


class RankTest(NamedTuple):
    n: int
    p: float
    least_p: float  # that samples of this size could give
    lean: float  # of the ranks; negative where the first method is the better
    effects: Floats  # the log ratios whose median is Hodges and Lehmann's estimate
    spread: float  # the deviation of the test's statistic


def holm(p_values: Sequence[float]) -> list[float]:
    adjusted, running = [0.0] * len(p_values), 0.0
    for rank, k in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        running = adjusted[k] = max(running, min((len(p_values) - rank) * p_values[k], 1.0))
    return adjusted


def logged(runs: Floats) -> Floats:
    """Replace costs by their logarithms, so that a gap is the same in either direction."""
    return np.concatenate([runs[..., :-1], np.log(np.maximum(runs[..., -1:], 1e-12))], axis=-1)


def ranks_of(rows: Floats) -> Floats:
    """Rank rows from 1, by the first column that differs. Ties share their mean rank."""
    from scipy import stats

    levels = []
    for column in rows.T:  # rounding would part two near values on either side of a digit
        values = np.sort(column)
        levels.append(np.searchsorted(values[1:][np.diff(values) > 10.0**-DIGITS], column, "right"))
    found = np.unique(np.column_stack(levels), axis=0, return_inverse=True)[1]
    return np.asarray(stats.rankdata(found.ravel()))


def compare(samples: Samples) -> list[Record]:
    """For each pair: a signed-rank test over instances, and a rank-sum test on each one's seeds."""
    overall, single = [], []
    instances = dict.fromkeys(instance for instance, _ in samples)
    for a, b in combinations(sorted({method for _, method in samples}), 2):
        gaps = []
        for name in (n for n in instances if (n, a) in samples and (n, b) in samples):
            first, second = samples[name, a], samples[name, b]
            gaps.append(logged(first.mean(axis=0)) - logged(second.mean(axis=0)))
            outcome = _rank_sum(logged(first), logged(second))
            single.append((_test_row("rank-sum", name, a, b, gaps[-1], outcome), outcome))
        if len(gaps) > 1:
            outcome, mean = _signed_rank(np.array(gaps)), np.mean(gaps, axis=0)
            overall.append((_test_row("signed-rank", ALL_DAYS, a, b, mean, outcome), outcome))
    return _with_holm_correction(overall, "days") + _with_holm_correction(single, "seeds")


def _signed_rank(gaps: Floats) -> RankTest:
    """Wilcoxon's test over days. Ties drop out, and rejections outrank every gap in cost."""
    from scipy import stats

    n, differs = len(gaps), np.abs(gaps) > 10.0**-DIGITS
    deciding = (gaps * (differs & (differs.cumsum(axis=1) == 1)))[differs.any(axis=1)]
    p, signed = 1.0, np.zeros(0)
    if len(deciding):
        signed = ranks_of(np.abs(deciding)) * np.sign(deciding.sum(axis=1))
    if len(signed) > 1:
        method = _method(len({*np.abs(signed)}) < len(signed), 2 ** len(signed), len(signed))
        p = stats.wilcoxon(signed, method=method).pvalue
    pairs = (gaps[:, -1, None] + gaps[:, -1])[np.triu_indices(n)] / 2
    spread = math.sqrt(n * (n + 1) * (2 * n + 1) / 24)
    return RankTest(n, float(p), 2.0 ** (1 - n), signed.sum(), pairs, spread)


def _rank_sum(first: Floats, second: Floats) -> RankTest:
    from scipy import stats

    m, n, ranks = len(first), len(second), ranks_of(np.concatenate([first, second]))
    arrangements, p = math.comb(m + n, m), 1.0
    if np.ptp(ranks) and arrangements > 2:
        method = _method(len({*ranks}) < m + n, arrangements, max(m, n))
        sides = ranks[:m], ranks[m:]
        if min(m, n) == 1 and not isinstance(method, str):  # SciPy permutes no single run
            [alone] = min(sides, key=len)
            p = min(2 * min((ranks <= alone).mean(), (ranks >= alone).mean()), 1.0)
        else:
            p = stats.mannwhitneyu(*sides, method=method).pvalue
    effects = (first[:, -1, None] - second[:, -1]).ravel()
    lean, spread = ranks[:m].mean() - ranks[m:].mean(), math.sqrt(m * n * (m + n + 1) / 12)
    return RankTest(min(m, n), float(p), 2 / arrangements, lean, effects, spread)


def _method(has_ties: bool, arrangements: int, size: int) -> Any:
    from scipy import stats

    if not has_ties and size <= 50:
        return "exact"
    is_small = arrangements <= MOST_ARRANGEMENTS
    return stats.PermutationMethod(MOST_ARRANGEMENTS) if is_small else "asymptotic"


def _test_row(test: str, instance: str, a: str, b: str, gap: Floats, own: RankTest) -> Record:
    effects = np.sort(own.effects)
    outside = math.floor(len(effects) / 2 - QUANTILE * own.spread)
    low, high = map(_percent, effects[[outside - 1, -outside]]) if outside > 0 else (None, None)
    return {
        "test": test,
        "instance": instance,
        "method": a,
        "against": b,
        "gap_percent": _percent(gap[-1]),
        "p": own.p,
        "p_holm": None,
        "shorter": None,
        "better": None,
        "n": own.n,
        "effect_percent": _percent(np.median(effects)),
        "low_percent": low,
        "high_percent": high,
        "more_rejected": float(gap[-2]),
        "note": None,
    }


def _percent(log_ratio: float) -> float:
    return 100 * math.expm1(round(log_ratio, DIGITS + 3))


def _with_holm_correction(family: Sequence[tuple[Record, RankTest]], what: str) -> list[Record]:
    is_hopeless = all(own.least_p * len(family) >= ALPHA for _, own in family)
    if family and is_hopeless:
        tests = f"{len(family)} tests" if len(family) > 1 else "1 test"
        log.warning("With %s on so few %s, no difference can be significant", tests, what)
    for (test, own), p in zip(family, holm([own.p for _, own in family]), strict=True):
        better = test["method" if own.lean < 0 else "against"] if p < ALPHA else None
        note = f"too few {what}" if is_hopeless or own.least_p >= ALPHA else None
        test |= {"p_holm": p, "shorter": better, "better": better, "note": note}
    return [test for test, _ in family]
