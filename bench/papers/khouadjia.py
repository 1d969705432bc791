"""Khouadjia et al. (2012), and MEMSO's figures in Okulewicz and Mańdziuk's table II."""

from dataclasses import replace
from statistics import fmean

import gpu_dvrp
from bench import common
from bench.papers import claims
from bench.papers.study import mean_gap, show_by_day
from gpu_dvrp.experiments.generators import make_dynamic, random_day

EVALUATIONS = {100: 600, 250: 600, 500: 1200}  # table 1, for a slice; twice that if static
SERVICE = 10  # a guess: a tenth of the map's side, as on Kilby's c days
METHODS = "dapso", "vns"
# Table 2: DAPSO's mean over VNS's, in percent, for k100, k250 and k500.
DAPSO_BEHIND = {"static": (2.2, 8.6, 5.2), "dynamic": (-10.2, 13.0, 10.6)}
# Table 5: the percentage served, as a mean of both methods and the three sizes.
SERVED = {0.5: 100, 0.6: 99.7, 0.7: 97.3, 0.8: 91.2, 0.9: 82.8, 1.0: 73.2}
OTHER_DAYS = "their days' lengths and service times are not published"


def kilby(study):
    theirs = {method: common.published_on_kilby(method) for method in (*METHODS, "memso")}
    columns = {}
    for method, published in theirs.items():
        for commit in ("arrival", "eager"):
            columns[f"{method}_{commit}"] = ours = study.kilby(
                f"{method}-{commit}", method, commit=commit
            )
            source, finding = "table 4", f"{method}, --commit {commit}"
            source = "Okulewicz, table II" if method == "memso" else source
            cause = claims.UNKNOWN if commit == "arrival" else "this is not their rule"
            yield claims.same_distances(source, finding, ours, published, cause)
        columns[f"{method}_published"] = published
    show_by_day(columns, "Table 4")
    ours = [columns[f"{method}_arrival"] for method in METHODS]
    published = f"{mean_gap(theirs['dapso'], theirs['vns']):+.2f}%"
    yield claims.level("4.3.2", "dapso and vns are level", *ours, published, "our vns is shorter")
    static = common.published_on_kilby("static")
    for method, own in zip(METHODS, ours, strict=True):
        ours, published = (fmean(static[n] / t[n] for n in static) for t in (own, theirs[method]))
        yield claims.near("table 6", f"{method}'s accuracy, from means", ours, published, 0.03)


def vns_budget(study):
    """Whether a shorter search would explain the distance between our VNS and theirs."""
    published, found = common.published_on_kilby("vns"), {}
    for n in (5, 25, 125):
        ours = study.kilby(f"vns-{n}", "vns", commit="arrival", parameters={"evaluations": n})
        found[n] = mean_gap(ours, published)
    ours = ", ".join(f"{gap:+.1f}%" for gap in found.values())
    cause = "a probe; the paper has 500"
    yield claims.not_comparable("table 4", "vns with 5, 25, 125 evaluations", ours, "", cause)


def k_day(size, degree):
    """Their table 5 fits orders that come in during a share of the day equal to the degree."""
    day = make_dynamic(random_day(size, service=SERVICE), degree, horizon=degree)
    return replace(day, name=f"k{size}-{degree}")


def k_runs(study, method, size, degree):
    """A degree of 0 is the static day."""
    budget = {"evaluations": EVALUATIONS[size] * (1 if degree else 2)}
    options = {"commit": "arrival", "static": not degree, "parameters": budget}
    [runs] = study.runs(
        f"{method}-k{size}-{degree}", [k_day(size, degree)], method, **options
    ).values()
    return runs


def k_series(study):
    rows = []
    for (kind, published), degree in zip(DAPSO_BEHIND.items(), (0, 0.5), strict=True):
        means = [
            {n: common.mean_of(k_runs(study, m, n, degree)) for n in EVALUATIONS} for m in METHODS
        ]
        ours = [common.gap(means[0][n], means[1][n]) for n in EVALUATIONS]
        rows += [
            {"day": f"k{n} {kind}", "dapso": means[0][n], "vns": means[1][n]} for n in EVALUATIONS
        ]
        holds = all(a * b > 0 for a, b in zip(ours, published, strict=True))
        figures = (", ".join(f"{gap:+.1f}%" for gap in own) for own in (ours, published))
        finding, test = f"dapso over vns, {kind}, by size", "the same winners"
        yield claims.judged("tables 2, 3", finding, *figures, holds, test, "our vns is shorter")
    common.show(rows, "Table 2")
    yield claims.not_comparable("tables 2, 5", "the distances", "", "", "we hold no k-series files")


def dynamism(study):
    rows = [
        {"degree": degree, "day": f"k{size}", "method": method}
        | {"best": min(run.distance for run in runs), "mean": common.mean_of(runs)}
        | {"served_percent": 100 - 100 * common.mean_of(runs, "rejected_share")}
        for degree in SERVED
        for size in EVALUATIONS
        for method in METHODS
        for runs in [k_runs(study, method, size, degree)]
    ]
    common.show(rows, "Table 5")
    ours = [fmean(row["served_percent"] for row in rows if row["degree"] == d) for d in SERVED]
    figures = (", ".join(f"{share:.0f}" for share in own) for own in (ours, SERVED.values()))
    holds = all(abs(a - b) <= 3 for a, b in zip(ours, SERVED.values(), strict=True))
    finding = "served at degrees 0.5 to 1, %"
    yield claims.judged("table 5", finding, *figures, holds, "within 3", OTHER_DAYS)


def adaptation(study):
    rows = []
    for size in EVALUATIONS:
        for method in METHODS:
            k_runs(study, method, size, 0.5)
            [row] = gpu_dvrp.report(study.out / f"{method}-k{size}-0.5", "dynamics")
            rows.append(
                {name: row[name] for name in ("instance", "method", "accuracy", "stability")}
            )
    common.show(rows, "Table 7")
    accuracy, stability = (
        [fmean(row[name] for row in rows if row["method"] == method) for method in METHODS]
        for name in ("accuracy", "stability")
    )
    ours, holds = "{:.3f}, {:.3f}".format(*accuracy), accuracy[0] < accuracy[1]
    claim = "dapso is less accurate than vns"
    yield claims.judged("table 7", claim, ours, "0.758, 0.832", holds, "in that order")
    ours, claim = "{:.3f}, {:.3f}".format(*stability), "dapso is more stable than vns"
    cause = "theirs is mostly the rise to the first slice, which we do not count"
    yield claims.not_comparable("table 7", claim, ours, "0.066, 0.171", cause)


PARTS = kilby, vns_budget, k_series, dynamism, adaptation
