"""Chen et al. (2018), tables 2 and 3. Lackner's reveals and the price of a vehicle are guessed."""

from statistics import fmean

import gpu_dvrp
from bench import common
from bench.papers import claims
from gpu_dvrp.experiments.generators import CHEN_FIXED_COST, chen_day, lackner_day

GUESSED = "the reveals and the price of a vehicle are guessed"


def cost(result):
    return len(result.rejected), result.distance + result.fixed_cost


def measures(days):
    """Means over days of the best, the worst and all runs, by the objective."""
    picks = {
        "best": [min(runs, key=cost) for runs in days],
        "worst": [max(runs, key=cost) for runs in days],
        "mean": [run for runs in days for run in runs],
    }
    return {"rejected_mean": 100 * common.mean_of(picks["mean"], "rejected_share")} | {
        f"{name}_{pick}": common.mean_of(runs, name)
        for name in ("vehicles", "distance")
        for pick, runs in picks.items()
    }


def tables(study):
    ours, theirs, rows = [], [], []
    for row in common.published("chen_table_3.csv"):
        files = common.files(study.shared, f"solomon/{row['class']}??.txt")
        days = [chen_day(gpu_dvrp.read(path), int(row["degree"]) / 100) for path in files]
        ours.append(measures(study.runs(f"{row['class']}-{row['degree']}", days, "alns").values()))
        theirs.append({name: float(row[name]) for name in ours[-1]})
        late = fmean(sum(order.reveal > 0 for order in day.orders) for day in days)
        cells = {name: f"{ours[-1][name]:.2f} ({row[name]})" for name in ours[-1]}
        rows.append({"class": row["class"], "degree": row["degree"], "revealed_late": late} | cells)
    common.show(rows, "Table 3, with the published figures in brackets")
    for name in ours[0]:
        own, published = (fmean(row[name] for row in table) for table in (ours, theirs))
        finding = name.replace("_", ", ")
        if name == "rejected_mean":
            cause = "each of our orders can be reached when it is revealed"
            yield claims.not_comparable(
                "table 3", "rejected, %", f"{own:.2f}", f"{published:.2f}", cause
            )
        else:
            yield claims.near("table 3", finding, own, published, published / 20, GUESSED)
    cause = "they are other authors' runs on Lackner's files, and other hardware"
    yield claims.not_comparable("table 2", "beside ILNS and GVNS, and the times", "", "", cause)


def guesses(study):
    """How much the two guesses matter, on the first day of each class."""
    static = [gpu_dvrp.read(path) for path in common.files(study.shared, "solomon/*01.txt")]
    recipes = {"lackner": [lackner_day(day) for day in static]} | {
        f"chen-{price:g}": [chen_day(day, fixed_cost=price) for day in static]
        for price in (0, CHEN_FIXED_COST, 10 * CHEN_FIXED_COST)
    }
    found = {
        name: measures(study.runs(name, days, "alns").values()) for name, days in recipes.items()
    }
    common.show([{"recipe": name} | own for name, own in found.items()], "The guesses")
    ours = ", ".join(f"{own['vehicles_mean']:.1f}" for own in found.values())
    finding = "vehicles with late reveals, then early ones at prices 0, 100, 1000"
    yield claims.not_comparable("equation 1", finding, ours, "", "the paper gives no price")


PARTS = tables, guesses
