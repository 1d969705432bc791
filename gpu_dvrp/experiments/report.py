"""A batch folder as tables: lists of flat records, which pandas takes as they are."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from statistics import fmean, stdev
from typing import Any

import numpy as np

from gpu_dvrp.experiments import measures
from gpu_dvrp.experiments.folder import Folder
from gpu_dvrp.experiments.labels import identified, labelled, without_copies
from gpu_dvrp.experiments.rankings import rank
from gpu_dvrp.experiments.significance import Record, compare
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, log
from gpu_dvrp.model.result import Result

TABLES = ("summary", "tests", "ranks", "runs", "dynamics", "slices")
OF_SLICES = {"dynamics", "slices"}


def report(
    folder: PathLike,
    table: str = "summary",
    *,
    reference: Mapping[str, float] | None = None,
    backend: str = "auto",
) -> list[Record]:
    """One of the tables of `gpu-dvrp report`. `reference` gives distances by instance name."""
    return tables_of(folder, [table], reference, backend)[table]


def tables_of(
    folder: PathLike,
    names: Sequence[str],
    reference: Mapping[str, float] | None = None,
    backend: str = "auto",
) -> dict[str, list[Record]]:
    """Several tables from one reading of the folder."""
    for name in (name for name in names if name not in TABLES):
        raise InputError(f"the table is one of {', '.join(TABLES)}, not {name!r}")
    batch = Folder(folder)
    of_runs, of_slices = {*names} - OF_SLICES, {*names} & OF_SLICES
    results = list(batch.results()) if of_runs and of_slices else batch.results()
    runs = labelled(without_copies(_runs(batch, results))) if of_runs else []
    slices = labelled(_slices(batch, results, backend)) if of_slices else []
    cells = _cells(runs)
    samples = {key: np.array([r.pop("_objective") for r in own]) for key, own in cells.items()}

    def summary() -> list[Record]:
        rows = [_summary(*key, cell) for key, cell in cells.items()]
        return rows if reference is None else _with_gaps(rows, reference)

    makers: dict[str, Callable[[], list[Record]]] = {
        "summary": summary,
        "tests": lambda: compare(samples),
        "ranks": lambda: rank(samples),
        "runs": lambda: runs,
        "dynamics": lambda: _dynamics(slices),
        "slices": lambda: slices,
    }
    return {name: makers[name]() for name in dict.fromkeys(names)}


def _runs(batch: Folder, results: Iterable[Result]) -> Iterator[Record]:
    penalties: dict[Any, dict[str, tuple[int, bool]]] = {}
    for result in results:
        if result.rejected and (digest := result.settings.get("digest")) not in penalties:
            penalties[digest] = _unassigned_penalties(batch, result)
        lost = [penalties[digest].get(entry.order, (0, True)) for entry in result.rejected]
        cost = result.distance + result.fixed_cost if result.cost is None else result.cost
        yield identified(result) | {
            "distance": result.distance,
            "vehicles": result.vehicles,
            "rejected": len(result.rejected),
            "rejected_percent": 100 * result.rejected_share,
            "seconds": result.seconds,
            "answer_seconds": result.answer_seconds,
            "version": result.version,
            "cost": cost,
            "_objective": (sum(own[0] for own in lost), sum(own[1] for own in lost), cost),
        }


def _unassigned_penalties(batch: Folder, result: Result) -> dict[str, tuple[int, bool]]:
    """Each order's priority, and whether it is required. Without the day, all count alike."""
    try:
        orders = batch.instance(result).orders
    except InputError:
        return {}
    optional = {name for o in orders if o.prize is not None for name in (o.id, o.partner)}
    return {order.id: (order.priority, order.id not in optional) for order in orders}


def _cells(records: list[Record]) -> dict[tuple[str, str], list[Record]]:
    cells = defaultdict(list)
    for record in records:
        cells[record["instance"], record["method"]].append(record)
    return cells


def _column(records: list[Record], name: str) -> list[float]:
    return [record[name] for record in records if record[name] is not None]


def _means(records: list[Record], *names: str) -> Record:
    return {name: fmean(values) if (values := _column(records, name)) else None for name in names}


def _summary(instance: str, method: str, runs: list[Record]) -> Record:
    distances = _column(runs, "distance")
    return {
        "instance": instance,
        "method": method,
        "runs": len(runs),
        "best": min(distances),
        "mean": fmean(distances),
        "deviation": stdev(distances) if len(runs) > 1 else None,
    } | _means(
        runs, "vehicles", "rejected", "rejected_percent", "seconds", "answer_seconds", "cost"
    )


def _with_gaps(summary: list[Record], reference: Mapping[str, float]) -> list[Record]:
    known = {name.casefold(): value for name, value in reference.items()}
    for row in summary:
        value = known.get(re.sub(r" #[0-9a-f]{6}$", "", row["instance"]).casefold())
        row |= {
            "reference": value,
            "gap_percent": 100 * (row["mean"] / value - 1) if value else None,
        }
    if absent := sorted({row["instance"] for row in summary if row["reference"] is None}):
        log.info("The reference has no value for %s", ", ".join(absent))
    return summary


def _slices(batch: Folder, results: Iterable[Result], backend: str) -> Iterator[Record]:
    days: dict[Any, tuple[Any, measures.Hindsight]] = {}
    for result in results:
        digest = result.settings.get("digest")
        if digest not in days:
            instance = batch.instance(result)
            days[digest] = instance, measures.Hindsight(instance, backend)
        instance, hindsight = days[digest]
        by_count, by_time = measures.dynamism(instance, result)
        accuracy = hindsight.accuracy(result)
        stability, reactivity = measures.stability(accuracy), measures.reactivity(accuracy)
        for k, decision in enumerate(result.decisions):
            yield identified(result) | {
                "time": decision.time,
                "known": decision.known,
                "dynamism_count": by_count,
                "dynamism_time": by_time,
                "accuracy": accuracy[k],
                "stability": stability[k],
                "reactivity": reactivity[k],
            }


def _dynamics(slices: list[Record]) -> list[Record]:
    rows = []
    for (instance, method), cell in _cells(slices).items():
        last = list({record["seed"]: record for record in cell}.values())
        rows.append(
            {"instance": instance, "method": method}
            | _means(last, "dynamism_count", "dynamism_time")
            | _means(cell, "accuracy", "stability", "reactivity")
            | {"final_accuracy": fmean(_column(last, "accuracy"))}
        )
    return rows
