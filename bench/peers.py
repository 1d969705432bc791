"""The default engine beside PyVRP and VROOM, with the same wall time and cores."""

import sys
from statistics import fmean, median

import click

import gpu_dvrp
from bench import common
from bench.common import best_known, gap, mean_of, refereed, show
from bench.peer_methods import PyVRP, Vroom
from gpu_dvrp.model.day_rules import Margins

STATIC = {  # files, seconds, rounding
    "x": ("cvrp/X-*.vrp", 10, None),
    "solomon": ("solomon/*.txt", 3, "dimacs"),
    "homberger": ("homberger/*.vrp", 20, "dimacs"),
    "ortec": ("ortec/*.txt", 20, None),
    "large": ("cvrp/[LG]*1.vrp", 60, None),
    "long": ("cvrp/[LG]*2.vrp", 60, None),
}
WINDOW_MARGIN = Margins().windows
PEERS = {"pyvrp": PyVRP, "vroom": Vroom}


def run(shared, path, method, seconds, **options):
    planner = PEERS[method]() if method in PEERS else method
    result = gpu_dvrp.solve(gpu_dvrp.read(path), planner, time_limit=seconds, **options)
    print(result.summary(), file=sys.stderr, flush=True)
    return refereed(shared, path, result)


@click.group()
def main():
    pass


@main.command()
@click.argument("names", nargs=-1, type=click.Choice(list(STATIC)))
@common.shared_option
@common.every_option
@click.option("--alone", is_flag=True, help="Leave out the peers.")
@click.option("--seconds", "limit", type=float, help="For each run, in place of the set's own.")
def static(names, shared, every, alone, limit):
    """Gaps to the best known distances."""
    for name in names:
        pattern, seconds, rounding = STATIC[name]
        seconds = limit or seconds
        paths = common.files(shared, pattern)[::every]
        methods = ["sisr", "pyvrp", *["vroom"] * (name == "solomon")][: 1 if alone else None]
        results = [[run(shared, p, m, seconds, round=rounding) for m in methods] for p in paths]
        rows = []
        for method, own in zip(methods, zip(*results, strict=True), strict=True):
            gaps = [gap(r.distance, best_known(path)) for r, path in zip(own, paths, strict=True)]
            rows.append(
                {
                    "method": method,
                    "mean_gap_percent": fmean(gaps),
                    "least_gap_percent": min(gaps),
                    "worst_gap_percent": max(gaps),
                    "rejected": sum(len(result.rejected) for result in own),
                    "mean_seconds": mean_of(own, "seconds"),
                    "longest_seconds": max(result.seconds for result in own),
                }
            )
        show(rows, f"{name}: {len(paths)} instances, {seconds:g} s each")


@main.command()
@common.shared_option
@common.seeds_option(5)
@click.option("--peer-seeds", default=5, show_default=True)
@click.option("--seconds", default=5.0, show_default=True)
def kilby(shared, seeds, peer_seeds, seconds):
    """The Kilby score: the mean gap to the best published mean of each day."""
    gaps = {"sisr": {}, "pyvrp": {}}
    targets = common.kilby_targets().items()
    for path, (name, target) in zip(common.kilby_files(shared), targets, strict=True):
        for method, count in ("sisr", seeds), ("pyvrp", peer_seeds):
            results = [run(shared, path, method, seconds, seed=k + 1) for k in range(count)]
            assert not any(result.rejected for result in results)
            if results:
                gaps[method][name] = gap(mean_of(results), target)
    show(
        [
            {
                "method": m,
                "score_percent": fmean(own.values()),
                "days_below_best_mean": sum(g < 0 for g in own.values()),
                "the_others": ", ".join(f"{name} {g:+.1f}%" for name, g in own.items() if g >= 0),
            }
            for m, own in gaps.items()
            if own
        ]
    )


@main.command()
@common.shared_option
@common.every_option
@click.option("--seconds", default=5.0, show_default=True)
@click.option("--level", "levels", multiple=True, default=["0.5", "1.0"])
@click.option("--rules", is_flag=True, help="Compare commitment rules instead of methods.")
def windows(shared, every, seconds, levels, rules):
    """Dynamic Solomon days, with a decision on every reveal."""
    for level in levels:
        paths = common.files(shared, f"solomon_dynamic/*-{level}.txt")[::every]
        entrants = [("sisr", "late", WINDOW_MARGIN), ("pyvrp", "late", WINDOW_MARGIN)]
        if rules:
            entrants = [
                ("sisr", "eager", 0.0),
                *(("sisr", "late", m) for m in (0.0, WINDOW_MARGIN, 0.2)),
            ]
        results = [
            [
                run(shared, path, m, seconds, commit=commit, margin=margin)
                for m, commit, margin in entrants
            ]
            for path in paths
        ]
        rows = [
            dict(zip(("method", "commit", "margin"), entrant, strict=True))
            | {"rejected": sum(len(result.rejected) for result in own)}
            | {measure: mean_of(own, measure) for measure in ("distance", "vehicles", "seconds")}
            for entrant, own in zip(entrants, zip(*results, strict=True), strict=True)
        ]
        show(rows, f"level {level}: {len(paths)} days, {seconds:g} s each")


@main.command()
@click.argument("names", nargs=-1, type=click.Choice(list(STATIC)))
@common.shared_option
@common.every_option
def race(names, shared, every):
    """The shortest of some time limits that matches what PyVRP has after 30 s."""
    for name in names:
        pattern, _, rounding = STATIC[name]
        needed = []
        for path in common.files(shared, pattern)[every // 2 :: every]:
            goal = run(shared, path, "pyvrp", 30, round=rounding).distance + 1e-6
            limits = (
                t
                for t in (0.4, 1.5, 3, 6)
                if run(shared, path, "sisr", t, round=rounding).distance <= goal
            )
            needed.append(next(limits, float("inf")))
        row = {"set": name, "instances": len(needed), "median_seconds": float(median(needed))}
        show([row | {"matched_within_6_s": sum(seconds <= 6 for seconds in needed)}])


if __name__ == "__main__":
    main()
