"""Read one cell as a value of a declared field. Tables and live events share these readers."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from gpu_dvrp.formats.tables.mapping.vocabulary import CURRENCIES
from gpu_dvrp.formats.tables.mapping.words import ANSWERS, MORE_ANSWERS, words_of
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model import limits
from gpu_dvrp.model.fields import Unit

PRIORITIES = {
    "low": 0,
    "normal": 1,
    "standard": 1,
    "medium": 1,
    "high": 2,
    "urgent": 3,
    "critical": 4,
}
_RELOADS = {"yes": 0.0, "true": 0.0, "y": 0.0, "no": None, "false": None, "n": None}
_RATE_UNITS = {  # by a pattern for the words of a header
    r"hour|wage|stunde|\bhr?\b": units.TIME["h"],
    r"\bmin(s|ut\w*)?\b": units.TIME["min"],
    r"\bper sec|\b(s|sec|second)$": units.TIME["s"],
}


def yes_or_no(cell: str) -> bool:
    word = cell.casefold().removesuffix(".0")
    if (found := ANSWERS.get(word, MORE_ANSWERS.get(word))) is None:
        raise ValueError(f"{cell[:40]!r} is neither yes nor no")
    return found


class CellReader(NamedTuple):
    """Reads the cells under one header, in minutes, and in km if `is_metric`.

    A cell that cannot be read raises a ValueError.
    """

    header: str
    number: Callable[[str], float]
    is_metric: bool = False

    def value(self, unit: Unit, cell: str) -> Any:
        match unit:
            case Unit.YES_NO:
                return yes_or_no(cell)
            case Unit.TEXT | Unit.ID:
                return cell
            case Unit.COUNT:
                if (number := self.number(cell)) % 1:
                    raise ValueError(f"the count must be a whole number, not {number:g}")
                return int(number)
            case Unit.DURATION:
                return units.duration(cell, units.unit_in(self.header, units.TIME), self.number)
            case Unit.DISTANCE:
                text, length = units.split_unit(cell, units.LENGTH)
                return self.number(text) * self._kilometres(length)
            case Unit.MONEY:
                return self._money(cell)
            case Unit.MONEY_PER_DISTANCE:
                return self._money(cell) / self._kilometres()
            case Unit.MONEY_PER_TIME:
                return self.rate(cell)[0]
        return self.number(cell)

    def rate(self, cell: str) -> tuple[float, units.UnitOfMeasure | None]:
        """Money for each minute, and the unit that a cell such as 30/h, or the header, names."""
        text, _, per = cell.partition("/")
        if own := units.TIME.get(per.strip().lower()):
            return self._money(text) / own.size, own
        header = " ".join(words_of(self.header))
        usual = next((own for words, own in _RATE_UNITS.items() if re.search(words, header)), None)
        return self._money(cell) / (usual.size if usual else 1), usual

    def priority(self, cell: str) -> int:
        word = cell.casefold()
        known = PRIORITIES.get(word, ANSWERS.get(word))
        number = self.number(cell) if known is None else known
        if number % 1 or not 0 <= number <= limits.PRIORITY:
            raise ValueError(
                f"a priority is a whole number up to {limits.PRIORITY}, or {', '.join(PRIORITIES)}"
            )
        return int(number)

    def reload(self, cell: str) -> Any:
        """The time that a reload takes, which is 0 for a yes and None for a no."""
        word = cell.lower()
        return _RELOADS[word] if word in _RELOADS else self.value(Unit.DURATION, cell)

    def _money(self, cell: str) -> float:
        return self.number(cell.strip(CURRENCIES))

    def _kilometres(self, own: units.UnitOfMeasure | None = None) -> float:
        length = own or units.unit_in(self.header, units.LENGTH)
        return length.size if length and self.is_metric else 1.0
