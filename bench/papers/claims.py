"""A figure or claim of a paper: it holds, differs, or is not comparable, and why."""

from statistics import fmean

from scipy import stats

from bench.papers.study import gaps

UNKNOWN = "cause unknown"
TOLERANCE = 3.0  # percent, for a mean distance over many days
LEVEL = 2.0  # percent, within which two methods are called level


def judged(source, finding, ours, published, holds, test, cause=UNKNOWN):
    return {
        "source": source,
        "finding": finding,
        "ours": ours,
        "published": published,
        "verdict": "holds" if holds else "differs",
        "reason": test if holds else f"not {test}; {cause}",
    }


def not_comparable(source, finding, ours, published, cause):
    row = judged(source, finding, ours, published, False, "")
    return row | {"verdict": "not comparable", "reason": cause}


def near(source, finding, ours, published, within, cause=UNKNOWN):
    holds = abs(ours - published) <= within
    figures = f"{ours:.2f}", f"{published:.2f}"
    return judged(source, finding, *figures, holds, f"within {within:.2g}", cause)


def same_distances(source, finding, ours, published, cause=UNKNOWN):
    own = gaps(ours, published)
    figure = f"{fmean(own):+.2f}% ({min(own):+.1f} to {max(own):+.1f})"
    holds = abs(fmean(own)) <= TOLERANCE
    return judged(source, finding, figure, "0%", holds, f"within {TOLERANCE:g}%", cause)


def shorter(source, finding, first, second, published, cause=UNKNOWN):
    """By a one-sided signed-rank test over the days; on all, if they are too few for one."""
    own = gaps(first, second)
    wins = sum(gap < 0 for gap in own)
    holds, test = wins == len(own), "shorter on every day"
    if len(own) > 4:
        holds = any(own) and stats.wilcoxon(own, alternative="less").pvalue < 0.05
        test = "shorter at p < 0.05"
    figure = f"{fmean(own):+.2f}%, {wins} of {len(own)}"
    return judged(source, finding, figure, published, holds, test, cause)


def level(source, finding, first, second, published, cause=UNKNOWN):
    gap = fmean(gaps(first, second))
    holds = abs(gap) <= LEVEL
    return judged(source, finding, f"{gap:+.2f}%", published, holds, f"within {LEVEL:g}%", cause)


def as_published(first, second):
    own = gaps(first, second)
    return f"{fmean(own):+.2f}%, {sum(gap < 0 for gap in own)} of {len(own)}"
