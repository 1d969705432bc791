"""Okulewicz and Mańdziuk, tables I to IV, on the Kilby days, with equation 9 as printed."""

from bench import common
from bench.papers import claims
from bench.papers.study import mean_gap, show_by_day

ONE_SWARM = {"swarms": 1, "particles": 320}
OPEN = "the paper leaves insertion and repair open"
VARIANTS = {
    "2mpso-1": {"variant": 1},
    "2mpso-2": {"variant": 2},
    "2mpso-3": {},
    "2pso-2": {"variant": 2} | ONE_SWARM,
    "2pso-3": ONE_SWARM,
    "1e5": {"particles": 20, "neighbours": 10, "second_phase": 0.2},
    "1e7": {"particles": 100, "neighbours": 50, "second_phase": 0.25},
    "no-phase-2": {"phase2": False},
    "no-tree": {"tree": False},
    "no-swarm": {"phase1": False, "phase2": False},
}
ITERATIONS = {"1e5": 10, "1e7": 200}


class PaperTable:
    def __init__(self, study, source, *names):
        self.source, self.ours, self.theirs = source, {}, {}
        for name in names:
            parameters, iterations = VARIANTS[name] | {"ends_early": True}, ITERATIONS.get(name)
            self.ours[name] = study.kilby(
                name, "2mpso", parameters=parameters, iterations=iterations
            )
            self.theirs[name] = common.published_on_kilby(name)
        published = {f"published_{name}": own for name, own in self.theirs.items()}
        show_by_day(self.ours | published, source.replace("table", "Table"))

    def distances(self, *names):
        for name in names:
            yield claims.same_distances(self.source, name, self.ours[name], self.theirs[name], OPEN)

    def shorter(self, first, second):
        published = claims.as_published(self.theirs[first], self.theirs[second])
        pair = self.ours[first], self.ours[second]
        return claims.shorter(self.source, f"{first} beats {second}", *pair, published)

    def level(self, first, second):
        published = f"{mean_gap(self.theirs[first], self.theirs[second]):+.2f}%"
        pair = self.ours[first], self.ours[second]
        return claims.level(self.source, f"{first} is level with {second}", *pair, published)


def swarms(study):
    table = PaperTable(study, "table I", "2pso-2", "2mpso-2", "2pso-3", "2mpso-3")
    yield from table.distances("2pso-2", "2pso-3")
    yield table.level("2mpso-2", "2pso-2")
    yield table.level("2mpso-3", "2pso-3")


def variants(study):
    table = PaperTable(study, "table II", "2mpso-1", "2mpso-2", "2mpso-3")
    yield from table.distances(*table.ours)
    yield table.shorter("2mpso-2", "2mpso-1")
    yield table.shorter("2mpso-3", "2mpso-2")


def budgets(study):
    table = PaperTable(study, "table III", "1e5", "2mpso-3")
    yield from table.distances("1e5")
    yield table.shorter("2mpso-3", "1e5")
    cause = "1e7 is the part `tenfold`, and 1e8 has no published parameters"
    yield claims.not_comparable("table III", "1e7 and 1e8", "not run", "", cause)


def tenfold(study):
    table = PaperTable(study, "table III", "2mpso-3", "1e7")
    yield from table.distances("1e7")
    yield table.shorter("1e7", "2mpso-3")


def ablations(study):
    table = PaperTable(study, "table IV", "2mpso-3", "no-phase-2", "no-tree", "no-swarm")
    yield from table.distances("no-phase-2", "no-tree", "no-swarm")
    yield table.level("2mpso-3", "no-phase-2")
    yield table.shorter("2mpso-3", "no-tree")
    yield table.shorter("2mpso-3", "no-swarm")


def closing(study):
    """Both readings of equation 9: as a limit on repairs, and as an effect of the commitment."""
    theirs = common.published_on_kilby("2mpso-3")
    for label, ends_early in ("2mpso-3", True), ("2mpso-3-default", False):
        ours = study.kilby(label, "2mpso", parameters={"ends_early": ends_early})
        yield claims.same_distances("equation 9", f"ends_early={ends_early}", ours, theirs, OPEN)


PARTS, ON_REQUEST = (swarms, variants, budgets, ablations, closing), (tenfold,)
