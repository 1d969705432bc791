"""Checked runs that are kept on disk, and their gaps."""

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import gpu_dvrp
from bench import common


@dataclass(frozen=True)
class Study:
    shared: Path
    out: Path
    seeds: int

    def runs(self, label, days, method, **options):
        """The results on each day, by its name. Days that are files go to the referee too."""
        folder = self.out / label
        outcome = gpu_dvrp.batch(days, folder, methods=[method], seeds=self.seeds, **options)
        if faults := outcome.failed + outcome.refused:
            raise SystemExit(faults[0])
        given = {(gpu_dvrp.read(d) if isinstance(d, Path) else d).name: d for d in days}
        found = {name: [] for name in given}
        for result in map(gpu_dvrp.Result.read, (folder / "runs").glob("*.json")):
            if result.instance in given and result.seed <= self.seeds:
                found[result.instance].append(result)
                if isinstance(given[result.instance], Path):
                    common.refereed(self.shared, given[result.instance], result)
        if any(len(own) != self.seeds for own in found.values()):
            raise SystemExit(f"{folder} holds runs with other settings too; remove it")
        return found

    def means(self, *arguments, **options):
        """The mean distance on each day. It says if any run rejects an order."""
        found = self.runs(*arguments, **options)
        if losing := [r for own in found.values() for r in own if r.rejected]:
            print(f"{arguments[0]}: {len(losing)} runs reject orders, as {losing[0].summary()}")
        return {name: common.mean_of(own) for name, own in found.items()}

    def kilby(self, label, method, **options):
        return self.means(label, common.kilby_files(self.shared), method, **options)


def gaps(ours, theirs):
    """In percent, on the days that both have."""
    return [common.gap(ours[day], theirs[day]) for day in ours if day in theirs]


def mean_gap(ours, theirs):
    return fmean(gaps(ours, theirs))


def show_by_day(columns, title):
    days = dict.fromkeys(day for column in columns.values() for day in column)
    rows = [{"day": day} | {name: own.get(day) for name, own in columns.items()} for day in days]
    common.show(rows, title)
