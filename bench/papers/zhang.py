"""Zhang et al. (2018). Our copy has the claims of tables 1 to 3 but not their figures."""

from itertools import product

from bench import common
from bench.papers import claims
from bench.papers.study import show_by_day

# Section IV-A names RC204 and the last three. The two each of R1 and RC1 are guessed.
IN_STEP = "R103", "R108", "RC103", "RC104", "RC204"  # fewer vehicles also drive less
IN_CONFLICT = "R202", "R206", "RC201"
SIZED = "R103", "R202", "RC103", "RC201"  # guessed: "four problems from different classes"
# Table 4's mean distances, in the rows that our copy holds.
MEANS = {
    "R204": 751.36, "R205": 971.6, "R206": 894.39, "R207": 821.15,
    "R208": 725.99, "R209": 875.71, "R210": 930.26, "R211": 788.82,
    "RC101": 1660.48, "RC102": 1486.56, "RC103": 1314.67, "RC104": 1155.05,
    "RC105": 1566.24, "RC106": 1406.79, "RC107": 1236.86, "RC108": 1140.28,
    "RC201": 1285.16, "RC202": 1111.22, "RC203": 944.69, "RC204": 797.47,
    "RC205": 1173.06, "RC206": 1082.95, "RC207": 985.59, "RC208": 808.06,
}  # fmt: skip


def means(study, label, names, **parameters):
    files = [study.shared / "data" / "solomon" / f"{name}.txt" for name in names]
    return study.means(label, files, "ess-pso", parameters=parameters)


def only(table, names):
    return {name: table[name] for name in names}


def selection(study):
    names = IN_STEP + IN_CONFLICT
    found = {
        "1/5": means(study, "fifth", names, shortest=42, fewest=8),
        "1/10": means(study, "usual", names),
        "0": means(study, "no-second-set", names, shortest=50, fewest=0, steering=-1),
    }
    show_by_day(found, "Table 1")
    claim = "steering helps where fewer vehicles drive less"
    yield claims.shorter("table 1", claim, only(found["1/10"], IN_STEP), found["0"], "")
    claim = "it does no harm elsewhere"
    yield claims.level("table 1", claim, only(found["1/10"], IN_CONFLICT), found["0"], "")


def operators(study):
    names = IN_STEP + IN_CONFLICT
    found = {
        "all": means(study, "usual", names),
        "no GA": means(study, "no-ga", names, crossover=False, mutation=0),
        "no PSO": means(study, "no-pso", names, swarm=False),
        "no route+/-": means(study, "no-route-count", names, route_count=False),
    }
    show_by_day(found, "Table 2")
    for name in ("no GA", "no PSO"):
        yield claims.shorter("table 2", f"all operators beat {name}", found["all"], found[name], "")
    without, claim = found["no route+/-"], "route+/- helps where the two aims conflict"
    yield claims.shorter("table 2", claim, only(found["all"], IN_CONFLICT), without, "")
    yield claims.level("table 2", "and little elsewhere", only(found["all"], IN_STEP), without, "")


def sizes(study):
    found = {}
    for plans, particles in product((20, 50, 100), repeat=2):
        own = {"shortest": plans - plans // 10, "fewest": plans // 10, "particles": particles}
        found[f"{plans}, {particles}"] = means(study, f"{plans}-{particles}", SIZED, **own)
    show_by_day(found, "Table 3, by the sizes of the reference set and the swarm")
    yield claims.shorter("table 3", "(50, 50) beats (20, 20)", found["50, 50"], found["20, 20"], "")
    yield claims.level("table 3", "(100, 100) gains little", found["100, 100"], found["50, 50"], "")
    yield claims.not_comparable("tables 1 to 3", "the figures", "", "", "our copy lacks them")


def solomon(study):
    ours = means(
        study, "usual", [path.stem for path in common.files(study.shared, "solomon/*.txt")]
    )
    show_by_day({"ours": ours, "published": MEANS}, "Table 4")
    yield claims.same_distances("table 4", "the 24 means that we hold", ours, MEANS)
    for name, optimum in ("C101", 828.94), ("C201", 591.56):
        yield claims.near("IV-C", f"every run on {name} is optimal", ours[name], optimum, 0.01)
    cause = "they compare with other authors' runs"
    yield claims.not_comparable("tables 5 to 7", "beside other methods", "", "", cause)


PARTS = selection, operators, sizes, solomon
