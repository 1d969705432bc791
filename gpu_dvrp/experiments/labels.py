"""Name a folder's runs so that what differs is never pooled, and no copy counts twice."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from gpu_dvrp.experiments.fairness import rules_in_words
from gpu_dvrp.experiments.identity import Hardware, deciding_settings, hardware_of
from gpu_dvrp.experiments.significance import Record
from gpu_dvrp.methods import METHODS
from gpu_dvrp.model.files import log
from gpu_dvrp.model.policy import Policy
from gpu_dvrp.model.result import Result

# Where methods differ in one of these on a day, they did not have the same task.
TASK_SETTINGS = (
    "static round cutoff loading history time_limit diverts balance travel_noise".split()
)
# Versions differ in these unasked, so they part a method's runs even where the days differ.
CHANGED = {name for m in METHODS.values() for old in m.unrecorded.values() for name in old}


def identified(result: Result) -> Record:
    settings = deciding_settings(result.method, result.settings, result.version)
    parameters, count = settings.pop("parameters"), settings.pop("evaluations")
    settings["budget"] = count and f"{count} evaluations"  # some methods have such a parameter
    # The parameters of a user's method may have any name, also that of a setting.
    taken = {*settings, *asdict(Policy()), *Hardware._fields, *TASK_SETTINGS}
    settings |= {f"{result.method}.{n}" if n in taken else n: v for n, v in parameters.items()}
    numbers = asdict(Policy()) | (settings.pop("policy") or {})
    del numbers["margin"]  # it shows in the settings `commit` and `margin`
    settings |= numbers
    settings["diverts"] = settings["commit"] == "arrival"
    if hardware := hardware_of(result):
        settings |= {"backend": hardware.backend, "threads": hardware.threads or "unknown"}
    return {
        "instance": result.instance,
        "method": result.method,
        "seed": result.seed,
        "_": settings,
        "_rules": (result.method, rules_in_words(settings)),
    }


def without_copies(runs: Iterable[Record]) -> list[Record]:
    """One day under several names takes the first, and a run that is there twice counts once.

    Names stay apart if a repeatable run ends differently under them, whatever their digests say.
    """
    kept: dict[Any, Record] = {}
    names, outcomes = defaultdict[str, dict[str, None]](dict), defaultdict[Any, set[float]](set)
    given = sorted(runs, key=lambda run: natural_key(run["instance"]))
    for run in given:
        day = run["_"].get("digest") or run["instance"]
        key = day, run["method"], run["seed"], run["version"], repr(sorted(run["_"].items()))
        kept.setdefault((key, run["distance"], run["rejected"]), run)
        names[day][run["instance"]] = None
        outcomes[key].add(0 if run["_"].get("time_limit") else run["distance"])
    unlike = {key[0] for key, own in outcomes.items() if len(own) > 1}
    for day, (first, *others) in names.items():
        if others and day not in unlike:
            log.warning("%s and %s are the same day, and count as one", first, ", ".join(others))
    if len(kept) < len(given):
        log.warning(
            "%d of %d runs are copies, and are left out", len(given) - len(kept), len(given)
        )
    return [
        run if day in unlike else run | {"instance": next(iter(names[day]))}
        for ((day, *_), _, _), run in kept.items()
    ]


def labelled(given: Iterable[Record]) -> list[Record]:
    """Tell apart days of one name, one method's settings, and the terms that methods ran under."""
    records = list(given)
    digests, values = defaultdict(set), defaultdict(set)
    names = defaultdict[str, dict[str, None]](dict)
    for record in records:
        names[record["method"]] |= {n: None for n in record["_"] if n not in Hardware._fields}
    for record in records:
        # A user's class may have gained a parameter, which its earlier runs then lack.
        record["_"] |= {name: None for name in names[record["method"]] if name not in record["_"]}
        digest = record["_"].get("digest", "")
        digests[record["instance"]].add(digest)
        for name, value in record["_"].items():
            values[None if name in CHANGED else digest, _owner(record, name), name].add(repr(value))
    varied = {(owner, name) for (_, owner, name), seen in values.items() if len(seen) > 1}
    for record in records:
        settings = record.pop("_")
        if len(digests[record["instance"]]) > 1:
            record["instance"] += f" #{settings.get('digest', '')[:6]}"
        if own := [f"{k}={v}" for k, v in settings.items() if (_owner(record, k), k) in varied]:
            record["method"] += f" ({', '.join(own)})"
    return sorted(records, key=lambda r: (natural_key(r["instance"]), r["method"], r["seed"]))


def warn_of_hidden_variants(runs: Iterable[Record]) -> None:
    """Runs that are alike in all that they record and still end differently share a row."""
    counts = Counter((run["method"], run["instance"], run["seed"], run["version"]) for run in runs)
    repeated = {method: day for (method, day, *_), count in counts.items() if count > 1}
    for method, day in repeated.items():
        log.warning(
            "%s has runs of %s with the same seed and settings that end differently, and they share"
            " a row. If they are variants, make what differs a parameter, or give each a `name`",
            *(method, day),
        )


def _owner(record: Record, setting: str) -> str | None:
    return None if setting in TASK_SETTINGS else record["method"]


def natural_key(name: str) -> list[Any]:
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]{1,9})", name))]
