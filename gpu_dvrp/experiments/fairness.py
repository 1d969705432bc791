"""Mark the methods that met one day under different commitment rules or slices."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from gpu_dvrp.experiments.significance import ALL_DAYS, Record
from gpu_dvrp.model.files import log


def rules_in_words(settings: Mapping[str, Any]) -> str | None:
    """A run's commitment rule and slices. On a static day neither matters."""
    slices, commit, margin = (settings.get(name) for name in ("slices", "commit", "margin"))
    if not slices:
        return None
    words = [str(commit)]
    if commit == "late" and margin is not None:
        words.append(f"margin {margin}")
    words.append("on events" if slices == "events" else f"{slices} slices")
    return ", ".join(words)


class RuleMarks:
    """The rules of each method, on the days where those of the methods differ."""

    def __init__(self, runs: Iterable[Record]) -> None:
        """Each run has `_rules`: the method's bare name, and its rules in words."""
        days = defaultdict[str, dict[str, tuple[str, str]]](dict)
        for run in (run for run in runs if run["_rules"][1]):
            days[run["instance"]][run["method"]] = run["_rules"]
        self._by_day: dict[tuple[str, str], str] = {}
        self._overall = defaultdict[str, dict[str, None]](dict)
        for day, methods in days.items():
            names, rules = map(set, zip(*methods.values(), strict=True))
            if len(names) > 1 and len(rules) > 1:  # one method's variants are named by their rules
                for method, (_, words) in methods.items():
                    self._by_day[day, method], self._overall[method][words] = words, None

    def of(self, method: str, day: str = ALL_DAYS) -> str | None:
        if day == ALL_DAYS:
            return "; ".join(self._overall.get(method, ())) or None
        return self._by_day.get((day, method))

    def title(self, method: str) -> str:
        """A method's name for a column or a legend."""
        return f"{method} [{rules}]" if (rules := self.of(method)) else method

    def added_to(self, rows: list[Record]) -> list[Record]:
        """The rows with a column `rules`, if any method is marked."""
        if not self._by_day:
            return rows
        return [row | {"rules": self._of_row(row)} for row in rows]

    def warn(self) -> None:
        if self._by_day:
            log.warning(
                "These methods ran under different commitment rules or slices, which can matter"
                " more than their searches: %s. For the same rules, give batch --commit, --margin"
                " and --slices",
                ", ".join(map(self.title, self._overall)),
            )

    def _of_row(self, row: Record) -> str | None:
        own = self.of(row["method"], row["instance"])
        if "against" not in row:
            return own
        other = self.of(row["against"], row["instance"])
        return f"{own} against {other}" if own and other and own != other else None
