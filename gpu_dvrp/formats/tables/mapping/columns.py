"""A column's header and cells, and what each says about it."""

import copy
import re
from collections.abc import Callable, Sequence
from functools import cached_property

from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.mapping import vocabulary
from gpu_dvrp.formats.tables.mapping.vocabulary import (
    CURRENCIES,
    DURATION,
    KEY,
    NUMBER,
    POINT,
    RATE,
    SPAN,
    TEXT,
    TIME,
    YES_NO,
    ColumnSpec,
)
from gpu_dvrp.formats.tables.mapping.words import ANSWERS, MORE_ANSWERS, topics_of, words_of
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.tables.values.positions import is_point
from gpu_dvrp.formats.tables.values.times import parse_moment, split_windows

UNSET = {"", "-", "–", "—", "n/a", "na", "null", "none"}
SAMPLE = 200
KINDS_OF_LOAD = ("weight", "volume", "pallets", "pieces")


class Column:
    """A column's header and cells. With no `cells`, it is judged by the header alone."""

    def __init__(
        self, title: str, cells: Callable[[], Sequence[str]] | None = None, is_titled: bool = True
    ) -> None:
        self.title, self._cells = title, cells
        if not is_titled:
            title = ""
        self.words = words = words_of(re.sub(r"[(\[].*?[)\]]", " ", title[:200]))
        bare = words[:-1] if words[1:] and words[-1] in units.ALL else words
        self.spellings = {"".join(words), "".join(bare)}
        self.topics = topics_of(bare) | topics_of(words[len(bare) :]) - {"last"}
        self.load_unit = units.unit_in(title, units.LOAD)
        if self.load_unit and (
            words[-1:] != ["t"] or self.topics & {"load", "capacity", *KINDS_OF_LOAD}
        ):
            self.topics.add(self.load_unit.measures)

    @cached_property
    def cells(self) -> Sequence[str]:
        return self._cells() if self._cells else ()

    @cached_property
    def set_cells(self) -> list[str]:
        """The cells, with a dash, N/A and the like made empty."""
        return ["" if len(cell) < 5 and cell.casefold() in UNSET else cell for cell in self.cells]

    @cached_property
    def narrow_cells(self) -> list[str]:
        """The set cells as numbers or times, with full-width digits made ASCII."""
        return list(map(grid.narrow, self.set_cells))

    @cached_property
    def sample(self) -> list[str]:
        return [c for c in list(dict.fromkeys(self.cells))[:SAMPLE] if c.casefold() not in UNSET]

    @property
    def kind_of_load(self) -> str | None:
        return next((kind for kind in KINDS_OF_LOAD if kind in self.topics), None)

    @property
    def measure(self) -> str:
        """Its kind of load, or else what its header says beyond being one, such as "frozen"."""
        words = re.findall(r"[^\W\d]+|\d+", " ".join(words_of(self.title)))
        general = {"load", "capacity", "most", "origin", "vehicle", "order", "amount"}
        own = (w for w in words if not topics_of([w]) & general and not w.startswith("deliver"))
        return self.kind_of_load or " ".join(own)

    def about(self, topics: set[str]) -> "Column":
        """The same column, with its header read as being about these topics."""
        other = copy.copy(self)
        other.topics = topics | ({self.load_unit.measures} if self.load_unit else set())
        return other

    def holds(self, kind: str) -> bool:
        """Whether most of its cells are of a kind. A faulty one among them is reported later."""
        if kind == TEXT or self._cells is None:
            return True
        if kind == KEY:
            filled = [cell for cell in self.cells if cell]
            return len(set(filled)) == len(filled) >= len(self.cells) - 1
        return 2 * sum(is_of(kind, cell) for cell in self.sample) > len(self.sample) - (
            not self.sample
        )

    def may_hold(self, kind: str) -> bool:
        return self.holds(kind) or (kind != KEY and any(is_of(kind, cell) for cell in self.sample))

    def has_clock_times(self) -> bool:
        return any(is_of("clock", cell) for cell in self.sample)

    def is_about(self, alternatives: str) -> int | None:
        """The place of the first alternative whose topics it has."""
        needs = ({*needed.split("+")} - {"*"} for needed in alternatives.split())
        return next((k for k, needed in enumerate(needs) if needed <= self.topics), None)

    def header_fit(self, name: str, field: ColumnSpec) -> tuple[bool, int] | None:
        """How well a header that is none of the usual names fits a field; less is better."""
        place = self.is_about(field.topics)
        if place is None or self.topics & {*field.unless.split()}:
            return None
        if not re.search(field.pattern, " ".join(words_of(self.title))):
            return None
        if self._cells is None:
            is_vague = field.holds in (POINT, SPAN) or (
                field.holds == TIME and "time" not in self.topics
            )
            return None if is_vague else (False, place)
        if field.holds == TIME and not (field.is_optional or self.has_clock_times()):
            # A number needs a word that makes it a time; a bare date can only be a deadline.
            is_date = any(is_of("date", cell) for cell in self.sample)
            if name != "closes" if is_date else not self.topics & {"time"}:
                return None
        fits = self.holds(field.holds) and (self.sample or "time" in self.topics)
        return (not self.sample or "origin" in self.topics, place) if fits else None


def is_of(kind: str, cell: str) -> bool:
    cell = grid.narrow(cell)
    try:
        if kind == RATE:
            return is_of(NUMBER, cell.partition("/")[0].strip(CURRENCIES))
        if kind == YES_NO:
            return cell.casefold() in ANSWERS or cell.casefold() in MORE_ANSWERS
        if kind == POINT:
            return is_point(cell)
        if kind == SPAN:
            is_moment = (moment := parse_moment(cell)) and moment.day
            return not is_moment and all(
                is_of(TIME, t) for span in split_windows(cell) for t in span
            )
        if kind not in (NUMBER, DURATION) and (moment := parse_moment(cell)):
            return kind in (TIME, "date" if moment.minutes is None else "clock")
        if kind == DURATION:
            units.duration(cell, None, lambda text: grid.number(text, "."))
        else:
            text = units.split_unit(cell, {**units.LOAD, **units.SPEED})[0].rstrip("° NSEW")
            is_stamp = kind == TIME and text.isascii() and text.isdigit()
            grid.number("0" if is_stamp else text, ".")
        return kind in (NUMBER, DURATION, TIME)
    except ValueError:
        return False


def constraint_in(column: Column, table: str) -> str | None:
    """The constraint that a column which is not used seems to state."""
    if "other" in column.topics:
        return None
    kinds = [*vocabulary.CONSTRAINTS.items(), *vocabulary.CONSTRAINTS_IN[table].items()]
    load = vocabulary.TABLES[table].get("demand") or vocabulary.TABLES[table].get("capacity")
    if load and column.header_fit("", load):
        return "several kinds of load"
    return next((what for what, topics in kinds if column.is_about(topics) is not None), None)
