"""A batch folder as tables: lists of flat records, which pandas takes as they are."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, groupby
from statistics import fmean, stdev
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.device.backends import require_backend
from gpu_dvrp.experiments import measures
from gpu_dvrp.experiments.fairness import RuleMarks
from gpu_dvrp.experiments.folder import Folder
from gpu_dvrp.experiments.labels import (
    identified,
    labelled,
    warn_of_hidden_variants,
    without_copies,
)
from gpu_dvrp.experiments.paper_table import paper_table
from gpu_dvrp.experiments.rankings import rank
from gpu_dvrp.experiments.significance import Record, compare
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.views import service_levels

TABLES = ("summary", "tests", "ranks", "runs", "dynamics", "slices", "paper", "traces")
OF_SLICES = {"dynamics", "slices"}
SERVICE_LEVELS = "lateness", "overtime", "longest_ride", "work_spread"  # of the days that have them


class Report(NamedTuple):
    tables: dict[str, list[Record]]
    marks: RuleMarks


def report(
    folder: PathLike,
    table: str = "summary",
    *,
    reference: Mapping[str, float] | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> list[Record]:
    """One of the tables of `gpu-dvrp report`. `reference` gives distances by instance name."""
    return tables_of(folder, [table], reference, backend, threads).tables[table]


def tables_of(
    folder: PathLike,
    names: Sequence[str],
    reference: Mapping[str, float] | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> Report:
    """Several tables from one reading of the folder."""
    for name in (name for name in names if name not in TABLES):
        raise InputError(f"the table is one of {', '.join(TABLES)}, not {name!r}")
    require_backend(backend, threads)
    batch = Folder(folder)
    of_runs, of_slices = {*names} - OF_SLICES, {*names} & OF_SLICES
    results = list(batch.results()) if of_runs and of_slices else batch.results()
    runs = labelled(without_copies(_runs(batch, results, "traces" in names))) if of_runs else []
    levels = [name for name in SERVICE_LEVELS if any(name in run["_levels"] for run in runs)]
    runs = [run | {name: run["_levels"].get(name) for name in levels} for run in runs]
    slices = labelled(_slices(batch, results, backend, threads)) if of_slices else []
    cells, marks = _cells(runs), RuleMarks(runs or slices)
    marks.warn()
    warn_of_hidden_variants(runs)
    samples = {key: np.array([r["_objective"] for r in own]) for key, own in cells.items()}

    def summary() -> list[Record]:
        rows = [_summary(*key, cell) | _means(cell, *levels) for key, cell in cells.items()]
        return rows if reference is None else _with_gaps(rows, reference)

    makers: dict[str, Callable[[], list[Record]]] = {
        "summary": summary,
        "tests": lambda: compare(samples),
        "ranks": lambda: rank(samples),
        "runs": lambda: _public(runs),
        "dynamics": lambda: _dynamics(slices),
        "slices": lambda: _public(slices),
        "traces": lambda: [_key(run) | point for run in runs for point in run["_trace"]],
    }
    tables = {name: marks.added_to(make()) for name, make in makers.items() if name in names}
    if "paper" in names:
        known = _by_day(reference, (day for day, _ in cells)) if reference else {}
        tables["paper"] = paper_table(samples, marks.title, known)
    return Report(tables, marks)


def _public(records: list[Record]) -> list[Record]:
    return [{name: own for name, own in r.items() if not name.startswith("_")} for r in records]


def _key(run: Record) -> Record:
    return {name: run[name] for name in ("instance", "method", "seed")}


def _runs(batch: Folder, results: Iterable[Result], with_traces: bool) -> Iterator[Record]:
    for result, day in _with_days(batch, results):
        penalties = _unassigned_penalties(day) if day and result.rejected else {}
        lost = [penalties.get(entry.order, (0, True)) for entry in result.rejected]
        priority, required = sum(own[0] for own in lost), sum(own[1] for own in lost)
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
            "evaluations": result.evaluations,
            "dynamism_count": measures.dynamism_by_count(result),
            "priority_rejected": priority,
            "required_rejected": required,
            "_levels": service_levels.of_fleet(day, result) if day else {},
            "_trace": list(_trace(result)) if with_traces else [],
            "_objective": (priority, required, cost),
        }


def _trace(result: Result) -> Iterator[Record]:
    known = dict(enumerate(decision.known for decision in result.decisions))
    for point in result.trace or ():
        yield {"decision": point.decision, "known": known.get(point.decision)} | vars(point)


def _with_days(
    batch: Folder, results: Iterable[Result]
) -> Iterator[tuple[Result, Instance | None]]:
    """Each result with its day, or with None if the folder has lost that."""
    for _, alike in groupby(results, lambda result: result.settings.get("digest")):
        first, day = next(alike), None
        with suppress(InputError):
            day = batch.instance(first)
        yield from ((result, day) for result in chain([first], alike))


def _unassigned_penalties(day: Instance) -> dict[str, tuple[int, bool]]:
    """Each order's priority, and whether it is required."""
    optional = {name for o in day.orders if o.prize is not None for name in (o.id, o.partner)}
    return {order.id: (order.priority, order.id not in optional) for order in day.orders}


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
    distances, evaluations = _column(runs, "distance"), _column(runs, "evaluations")
    return (
        {
            "instance": instance,
            "method": method,
            "runs": len(runs),
            "best": min(distances),
            "mean": fmean(distances),
            "deviation": stdev(distances) if len(runs) > 1 else None,
        }
        | _means(
            runs, "vehicles", "rejected", "rejected_percent", "seconds", "answer_seconds", "cost"
        )
        | {"evaluations": round(fmean(evaluations)) if evaluations else None}
    )


def _by_day(reference: Mapping[str, float], days: Iterable[str]) -> dict[str, float]:
    """The reference's values under the days' names in the report."""
    known = {name.casefold(): value for name, value in reference.items()}
    names = {day: re.sub(r" #[0-9a-f]{6}$", "", day).casefold() for day in days}
    return {day: known[name] for day, name in names.items() if name in known}


def _with_gaps(summary: list[Record], reference: Mapping[str, float]) -> list[Record]:
    known = _by_day(reference, (row["instance"] for row in summary))
    for row in summary:
        value = known.get(row["instance"])
        row |= {
            "reference": value,
            "gap_percent": 100 * (row["mean"] / value - 1) if value else None,
        }
    if absent := sorted({row["instance"] for row in summary if row["reference"] is None}):
        log.info("The reference has no value for %s", ", ".join(absent))
    return summary


def _slices(
    batch: Folder, results: Iterable[Result], backend: str, threads: int | None
) -> Iterator[Record]:
    days: dict[Any, tuple[Any, measures.Hindsight]] = {}
    for result in results:
        digest = result.settings.get("digest")
        if digest not in days:
            instance = batch.instance(result)
            days[digest] = instance, measures.Hindsight(instance, backend, threads)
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
