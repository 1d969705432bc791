"""The findings of a what-if study, and their table."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gpu_dvrp.views.tables import Records

CONFIDENCE = 0.95
MEASURES = {"rejected": "Orders rejected", "cost": "Cost", "vehicles": "Vehicles used"}
TIMES = {"lateness": "Lateness", "overtime": "Overtime"}  # measures only of days that have them


class Estimate(NamedTuple):
    mean: float
    half_width: float | None  # of its confidence interval; one run gives none


class ChoiceSummary(NamedTuple):
    choice: Mapping[str, str]
    means: Mapping[str, Estimate]  # for a day, by measure
    changes: Mapping[str, Estimate]  # paired differences from the first choice, which has none
    all_served: float  # the share of runs that served every order but the optional ones


def label_of(choice: Mapping[str, str]) -> str:
    return ", ".join(f"{name}={value}" for name, value in choice.items()) or "as given"


def basis(days: int, seeds: int) -> str:
    """Say what the means and the intervals rest on."""
    if days > 1:
        each = f"{seeds} seeds" if seeds > 1 else "1 seed"
        return f"Means of {days} days with {each} each, and {CONFIDENCE:.0%} intervals over days."
    if seeds > 1:
        return f"One day: the {CONFIDENCE:.0%} intervals are over {seeds} seeds, not other days."
    return "One day with one seed, so there are no intervals."


def notes(summaries: Sequence[ChoiceSummary], days: int, seeds: int) -> list[str]:
    """What a reader of the table needs to know."""
    lines = [basis(days, seeds)]
    if len(summaries) > 1:
        lines.append("A change is from the first choice, on the same days and seeds.")
    if any(summary.all_served < 1 for summary in summaries):
        lines.append("Cost leaves out unserved orders, so rejecting more can look cheaper.")
    return lines


def readable_records(summaries: Sequence[ChoiceSummary]) -> Records:
    """A record for each choice, with cells such as 3.5 ± 0.4."""
    records = []
    for summary in summaries:
        record = {"choice": label_of(summary.choice), "all served": f"{summary.all_served:.0%}"}
        if summary.all_served < 1 and record["all served"] == "100%":
            record["all served"] = ">99%"
        for name in summary.means:
            record[name] = _cell(summary.means[name])
            if len(summaries) > 1:
                record[f"{name} change"] = _cell(summary.changes.get(name), sign="+")
        records.append(record)
    return records


def numeric_records(summaries: Sequence[ChoiceSummary]) -> Records:
    """A record for each choice, with a column for each varied name and for each number."""
    records = []
    for summary in summaries:
        record: dict[str, Any] = {**summary.choice, "all_served": summary.all_served}
        for name in summary.means:
            record |= _columns(name, summary.means[name])
            record |= _columns(f"{name}_change", summary.changes.get(name))
        records.append(record)
    return records


def decimals(value: float) -> int:
    """How many decimals a mean is shown with."""
    return 2 if abs(value) < 10 else 1


def _cell(estimate: Estimate | None, sign: str = "") -> str:
    if estimate is None:
        return ""
    places = decimals(estimate.mean)
    mean = f"{estimate.mean:{sign}z.{places}f}"
    return mean if estimate.half_width is None else f"{mean} ± {estimate.half_width:.{places}f}"


def _columns(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    mean, half_width = estimate or (None, None)
    low = high = None
    if mean is not None and half_width is not None:
        low, high = mean - half_width, mean + half_width
    return {name: mean, f"{name}_low": low, f"{name}_high": high}
