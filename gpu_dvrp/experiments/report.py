"""A batch folder as tables: lists of flat records, which pandas takes as they are."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean, stdev
from typing import Any

from gpu_dvrp.experiments import measures
from gpu_dvrp.experiments.folder import Folder
from gpu_dvrp.experiments.identity import deciding, hardware_of
from gpu_dvrp.experiments.significance import compare
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, log
from gpu_dvrp.model.result import Result

TABLES = ("summary", "tests", "runs", "dynamics", "slices")
Record = dict[str, Any]


def report(
    folder: PathLike,
    table: str = "summary",
    *,
    reference: Mapping[str, float] | None = None,
    backend: str = "auto",
) -> list[Record]:
    """One of the tables of `gpu-dvrp report`. `reference` gives distances by instance name."""
    if table not in TABLES:
        raise InputError(f"the table is one of {', '.join(TABLES)}, not {table!r}")
    batch = Folder(folder)
    if table in ("dynamics", "slices"):
        slices = _labelled(_slices(batch, backend))
        return slices if table == "slices" else _dynamics(slices)
    runs = _labelled(map(_run, batch.results()))
    if table == "runs":
        return runs
    if table == "tests":
        return compare({key: _column(cell, "distance") for key, cell in _cells(runs).items()})
    summary = [_summary(*key, cell) for key, cell in _cells(runs).items()]
    return summary if reference is None else _with_gaps(summary, reference)


def _identity(result: Result) -> Record:
    settings = deciding(result.method, result.settings)
    settings |= settings.pop("parameters")
    if hardware := hardware_of(result):
        settings |= {"backend": hardware.backend, "threads": hardware.threads or "unknown"}
    return {
        "instance": result.instance,
        "method": result.method,
        "seed": result.seed,
        "_": settings,
    }


def _run(result: Result) -> Record:
    return _identity(result) | {
        "distance": result.distance,
        "vehicles": result.vehicles,
        "rejected": len(result.rejected),
        "rejected_percent": 100 * result.rejected_share,
        "seconds": result.seconds,
        "answer_seconds": result.answer_seconds,
        "version": result.version,
    }


def _labelled(given: Iterable[Record]) -> list[Record]:
    """Never pool what differs: tell apart days of one name, and one method's settings."""
    records = list(given)
    digests, values = defaultdict(set), defaultdict(set)
    for record in records:
        digest = record["_"].get("digest", "")
        digests[record["instance"]].add(digest)
        for name, value in record["_"].items():
            values[digest, record["method"], name].add(repr(value))
    varied = {(method, name) for (_, method, name), seen in values.items() if len(seen) > 1}
    for record in records:
        settings = record.pop("_")
        if len(digests[record["instance"]]) > 1:
            record["instance"] += f" #{settings.get('digest', '')[:6]}"
        if own := [f"{k}={v}" for k, v in settings.items() if (record["method"], k) in varied]:
            record["method"] += f" ({', '.join(own)})"
    return sorted(records, key=lambda r: (_natural(r["instance"]), r["method"], r["seed"]))


def _natural(name: str) -> list[Any]:
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]{1,9})", name))]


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
    } | _means(runs, "vehicles", "rejected", "rejected_percent", "seconds", "answer_seconds")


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


def _slices(batch: Folder, backend: str) -> Iterator[Record]:
    days: dict[Any, tuple[Any, measures.Hindsight]] = {}
    for result in batch.results():
        digest = result.settings.get("digest")
        if digest not in days:
            instance = batch.instance(result)
            days[digest] = instance, measures.Hindsight(instance, backend)
        instance, hindsight = days[digest]
        by_count, by_time = measures.dynamism(instance, result)
        accuracy = hindsight.accuracy(result)
        stability, reactivity = measures.stability(accuracy), measures.reactivity(accuracy)
        for k, decision in enumerate(result.decisions):
            yield _identity(result) | {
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
