"""Decide what each column means, from its header and from its cells."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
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
    ColumnSpec,
    Vocabulary,
)
from gpu_dvrp.formats.tables.mapping.words import topics_of, words_of
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.tables.values.positions import is_point
from gpu_dvrp.formats.tables.values.times import parse_moment, split_windows

UNSET = {"", "-", "–", "—", "n/a", "na", "null", "none"}
SAMPLE = 200
LOADS = "several kinds of load"
KINDS_OF_LOAD = ("weight", "volume", "pallets", "pieces")


class Column:
    """A column's header and cells. With no `cells`, it is judged by the header alone."""

    def __init__(
        self, title: str, cells: Callable[[], Sequence[str]] | None = None, is_titled: bool = True
    ) -> None:
        self.title, self._cells = title, cells
        if not is_titled:
            title = ""
        words = words_of(re.sub(r"[(\[].*?[)\]]", " ", title[:200]))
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
    def sample(self) -> list[str]:
        return [c for c in list(dict.fromkeys(self.cells))[:SAMPLE] if c.casefold() not in UNSET]

    @property
    def kind_of_load(self) -> str | None:
        return next((kind for kind in KINDS_OF_LOAD if kind in self.topics), None)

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
    try:
        if kind == RATE:
            return is_of(NUMBER, cell.partition("/")[0].strip(CURRENCIES))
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


def candidates(columns: Sequence[Column], name: str, field: ColumnSpec) -> Iterator[int]:
    """The columns that may be a field, the likeliest first."""
    yield from _by_name(columns, field)
    alike = ((column.header_fit(name, field), at) for at, column in enumerate(columns))
    yield from (at for _, at in sorted((fit, at) for fit, at in alike if fit))


def _by_name(columns: Sequence[Column], field: ColumnSpec) -> Iterator[int]:
    for name in field.names.split():
        named = (at for at, column in enumerate(columns) if name.rstrip("?") in column.spellings)
        yield from (at for at in named if name[-1] != "?" or columns[at].may_hold(field.holds))


def match(
    columns: Sequence[Column], fields: Vocabulary, named: Mapping[str, int | None]
) -> dict[str, int]:
    """The column of each field that has one. `named` comes first, and None leaves a field out."""
    found = {name: at for name, at in named.items() if at is not None}

    def take(name: str, options: Iterator[int]) -> None:
        free = (at for at in options if at not in found.values())
        if name not in found and name not in named and (at := next(free, None)) is not None:
            found[name] = at

    for name, field in fields.items():
        take(name, _by_name(columns, field))
    plain = [name for name, field in fields.items() if not field.is_optional]
    for name in sorted(
        plain, key=lambda name: fields[name].holds == KEY
    ):  # any header may be an id
        has_pair = found.keys() >= {"lat", "lon"} or found.keys() >= {"x", "y"}
        if not (name == "position" and has_pair) and not (name == "window" and "closes" in found):
            take(name, candidates(columns, name, fields[name]))
    for name in (name for name in fields if name not in plain):
        take(name, candidates(columns, name, fields[name]))
    return _one_position(columns, found, named)


def _one_position(
    columns: Sequence[Column], found: dict[str, int], named: Mapping[str, int | None]
) -> dict[str, int]:
    """Keep one form of position: a named one, or else degrees. Drop doubtful half pairs."""
    forms = [("lat", "lon"), ("x", "y"), ("position",)]
    whole = [form for form in forms if found.keys() >= {*form}]
    whole.sort(key=lambda form: not named.keys() & {*form})
    spare = {name for form in forms if whole and form != whole[0] for name in form}
    for pair in ("x", "y"), ("depot_x", "depot_y"), ("depot_lat", "depot_lon"):
        halves = [name for name in pair if name in found]
        if len(halves) == 1 and halves[0] not in {*columns[found[halves[0]]].spellings, *named}:
            spare.add(halves[0])
    return {name: at for name, at in found.items() if name not in spare}


def unmodelled(column: Column, table: str) -> str | None:
    """The constraint that a column which is not used seems to state."""
    if "other" in column.topics:
        return None
    kinds = [*vocabulary.UNMODELLED.items(), *vocabulary.UNMODELLED_IN[table].items()]
    load = vocabulary.TABLES[table].get("demand") or vocabulary.TABLES[table].get("capacity")
    if load and column.header_fit("", load):
        return LOADS
    return next((what for what, topics in kinds if column.is_about(topics) is not None), None)
