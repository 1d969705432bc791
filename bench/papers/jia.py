"""Jia et al. (2018), section V. Their files are not public, so days are drawn by their recipe."""

import math
from dataclasses import replace
from itertools import islice
from statistics import fmean

import gpu_dvrp
from bench import common
from bench.papers import claims
from bench.papers.study import gaps, mean_gap, show_by_day
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.experiments.generators import jia_day, longest_greedy_route, random_day
from gpu_dvrp.methods import METHODS
from gpu_dvrp.methods.papers.jia.spso import SetSwarm
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options

# The paper does not say which of Taillard's four it took at 75, 100 and 150 orders.
SOURCES = {"F-72": "f71", "F-135": "f134", "T-75": "tai75b", "T-100": "tai100d"}
SOURCES |= {"T-150": "tai150b", "T-385": "tai385"}
REVEALS = {"H": "half-normal", "N": "normal", "U": "uniform"}
SIZES = 200, 250, 300, 350, 400
# Table II: the archive's wins in 30 runs, after n, 2n and 3n generations.
WINS = {"F-72-U": (19, 18, 16), "F-135-U": (20, 15, 12), "T-75-U": (18, 15, 10)}
WINS |= {"T-100-U": (15, 15, 10)}
# Table IV: the means of S-PSO-D and ACS with more generations for the last two slices.
LATE_EFFORT = {
    "F-72-N": (284.94, 282.293),
    "T-75-U": (1616.06, 1594.49),
    "T-100-H": (2203.04, 2131.98),
    "T-150-U": (3675.57, 3748.99),
    "C-250-U": (17193.8, 17341.2),
    "R-350-U": (32608.5, 34808.1),
}


def static_day(study, name):
    if name not in SOURCES:
        return random_day(int(name[2:]), "clustered" if name[0] == "C" else "uniform")
    day = gpu_dvrp.read(study.shared / "data" / "kilby" / f"{SOURCES[name]}D.vrp")
    scale = 0.1 if name == "F-135" else 1.0  # Kilby's copy is ten times Fisher's
    orders = [replace(o, x=o.x * scale, y=o.y * scale, reveal=0, service=0) for o in day.orders]
    [kind] = day.vehicles
    kind = replace(kind, x=kind.x * scale, y=kind.y * scale, closes=math.inf, count=len(orders))
    return gpu_dvrp.Instance(orders, [kind])


def day_named(study, name):
    return replace(jia_day(static_day(study, name[:-2]), reveals=REVEALS[name[-1]]), name=name)


def table_3(method):
    return {row["day"]: float(row[method]) for row in common.published("jia_table_3.csv")}


def partition(study):
    days = [day_named(study, f"{layout}-{size}-U") for layout in "CR" for size in SIZES]
    parted = study.means("spso", days, "spso")
    whole = study.means("whole", days, "spso", parameters={"partition": False})
    saved = dict(zip(parted, (-gap for gap in gaps(parted, whole)), strict=True))
    show_by_day({"partition": parted, "none": whole, "saves_percent": saved}, "Figure 8")
    yield claims.shorter("V-B", "partition shortens routes", parted, whole, "10 of 10")
    ours = f"{min(saved.values()):.1f} to {max(saved.values()):.1f}%"
    holds = 4.5 <= fmean(saved.values()) <= 11
    ours += f", mean {fmean(saved.values()):.1f}%"
    yield claims.judged("figure 8", "it saves", ours, "4.5 to 11%", holds, "a mean in that range")


class ReadEarly(SetSwarm):
    """Searches of 3n generations, of which the second is read after so many."""

    def __init__(self, archive, generations):
        bare = replace(self.defaults, partition=False, refine=False, greed=0, archive=archive)
        super().__init__(choose_backend("cpu"), bare)
        self._stops = iter([None, generations])

    def iterations(self, *arguments):
        return islice(super().iterations(*arguments), next(self._stops))


def distances(day, method, seeds, iterations=None):
    options = Options(commit="eager", iterations=iterations)
    runs = [(day, s + 1) for s in range(seeds)]
    return [r.distance for _, r in sorted(solve_together(runs, method, options, method.backend))]


def archive(study):
    """Always at the paper's 30 runs, since they are short and it counts wins."""
    rows = []
    for name, published in WINS.items():
        day = day_named(study, name)
        first, n = min(o.reveal for o in day.orders if o.reveal), len(day.orders)
        day = replace(day, orders=[order for order in day.orders if order.reveal <= first])
        for share, theirs in zip((0.25, 1, 2, 3), (None, *published), strict=True):
            kept, bare = (
                distances(day, ReadEarly(own, round(share * n)), 30, 3 * n) for own in (True, False)
            )
            wins = sum(a < b for a, b in zip(kept, bare, strict=True))
            saved = -common.gap(fmean(kept), fmean(bare))
            rows.append(
                {"day": name, "n": share, "saves_percent": saved, "wins": wins, "published": theirs}
            )
    common.show(rows, "Table II")

    def column(share, name):
        return [row[name] for row in rows if row["n"] == share]

    early = column(0.25, "saves_percent")
    ours = f"saves {min(early):.1f} to {max(early):.1f}% at n/4, {sum(column(0.25, 'wins'))} of 120"
    claim = "the archive speeds early convergence"
    yield claims.judged("figure 9", claim, ours, "", min(early) > 0, "shorter on every day")
    for share in (1, 2, 3):
        ours, theirs = sum(column(share, "wins")), sum(column(share, "published"))
        # Two counts of 120 even chances differ by 15 or less 19 times in 20.
        yield claims.near("table II", f"its wins in 120 runs after {share}n", ours, theirs, 15)


def comparison(study):
    theirs = {method: table_3(method) for method in ("spso", "acs", "insertion")}
    days = [day_named(study, name) for name in theirs["spso"]]
    ours = {method: study.means(method, days, method) for method in theirs}
    show_by_day(ours | {f"published_{name}": own for name, own in theirs.items()}, "Table III")

    def on(table, keep):
        return {name: value for name, value in table.items() if keep(name)}

    same_map = on(ours["spso"], lambda name: name[:-2] in ("F-72", "F-135", "T-385"))
    yield claims.same_distances(
        "table III", "spso on their three known maps", same_map, theirs["spso"]
    )
    yield claims.not_comparable(
        "table III", "the other distances", "", "", "their maps are not public, or not named"
    )
    large, small = (
        [on(table["spso"], keep) for table in (ours, theirs)]
        for keep in (lambda n: int(n[2:-2]) > 200, lambda n: int(n[2:-2]) <= 200)
    )
    published = claims.as_published(large[1], theirs["acs"])
    yield claims.shorter("V-D", "spso beats acs above 200 orders", large[0], ours["acs"], published)
    published = f"{mean_gap(small[1], theirs['acs']):+.2f}%"
    yield claims.level("V-D", "they are level up to 200", small[0], ours["acs"], published)
    published = claims.as_published(theirs["spso"], theirs["insertion"])
    yield claims.shorter("V-D", "spso beats insertion", ours["spso"], ours["insertion"], published)
    normal = [
        {n[:-1] + "U": value for n, value in table["spso"].items() if n[-1] == "N"}
        for table in (ours, theirs)
    ]
    published = claims.as_published(normal[1], theirs["spso"])
    yield claims.shorter(
        "table III", "normal reveals cost less than uniform", normal[0], ours["spso"], published
    )


def scheduled(method, generations):
    """The method with a number of generations for each decision's time."""

    class Scheduled(METHODS[method]):
        def plan(self, snapshots, budget):
            return super().plan(
                snapshots, gpu_dvrp.Budget(iterations=generations(snapshots[0].time))
            )

    return Scheduled(choose_backend("cpu"), Scheduled.defaults)


def late_effort(study):
    usual, late, published = {}, {}, {}
    for name, means in LATE_EFFORT.items():
        day = day_named(study, name)
        n, step = len(day.orders), longest_greedy_route(day) / 20
        for method, mean in zip(("spso", "acs"), means, strict=True):
            key = f"{name} {method}"
            early_on = scheduled(method, lambda time, n=n: n if time else 3 * n)
            late_on = scheduled(
                method, lambda time, n=n, step=step: 2 * n if time > 8.5 * step else n
            )
            usual[key], late[key] = (
                fmean(distances(day, m, study.seeds)) for m in (early_on, late_on)
            )
            published[key] = common.gap(mean, table_3(method)[name])
    change = dict(zip(late, gaps(late, usual), strict=True))
    columns = {
        "usual": usual,
        "late": late,
        "change_percent": change,
        "published_percent": published,
    }
    show_by_day(columns, "Table IV")
    helped = {key: late[key] for key, gap in published.items() if gap < 0}
    theirs = f"{fmean(published[key] for key in helped):+.2f}%, 8 of 8"
    cause = "their gain is far below the spread of a run"
    yield claims.shorter("V-F", "late effort helps on four days", helped, usual, theirs, cause)


PARTS = partition, archive, comparison, late_effort
