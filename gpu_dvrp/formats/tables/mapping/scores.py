"""Score every pair of a column and a field, by the column's header and by its cells."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import permutations
from typing import NamedTuple

from gpu_dvrp.formats.tables.mapping.columns import KINDS_OF_LOAD, Column
from gpu_dvrp.formats.tables.mapping.vocabulary import (
    KEY,
    NUMBER,
    SPAN,
    TIME,
    YES_NO,
    ColumnSpec,
    Vocabulary,
)
from gpu_dvrp.formats.tables.mapping.words import CONSIGNMENT, end_of_span, topics_of

_NOT_OF_A_STOP = {"money", "break", "distance", "travel", "duration", "soft", "overtime", "origin"}


class Evidence(IntEnum):
    """Why a column may hold a field, and what that is worth."""

    CHOSEN = 100_000  # by the user, or by its partner in another table
    USUAL_NAME = 1000
    TOPIC = 100
    TOPIC_OF_ID = 50  # any header may be that of an id
    TOPIC_OF_OPTIONAL = 20
    HINT = 8
    ADVICE = 0  # too weak to act on, but worth suggesting


class Candidate(NamedTuple):
    field: str
    column: int
    evidence: Evidence
    rank: tuple[int, ...] = ()  # among a field's candidates with equal evidence; less is better


def by_header(columns: Sequence[Column], fields: Vocabulary) -> list[Candidate]:
    """The pairs whose header is a usual name of the field, or is about its topics."""
    found = []
    for name, field in fields.items():
        for rank, usual in enumerate(field.names.split()):
            found += [
                Candidate(name, at, Evidence.USUAL_NAME, (rank,))
                for at, column in enumerate(columns)
                if usual.rstrip("?") in column.spellings
                and (usual[-1] != "?" or column.may_hold(field.holds))
            ]
        evidence = Evidence.TOPIC_OF_ID if field.holds == KEY else Evidence.TOPIC
        evidence = Evidence.TOPIC_OF_OPTIONAL if field.is_optional else evidence
        fits = ((at, column.header_fit(name, field)) for at, column in enumerate(columns))
        found += [Candidate(name, at, evidence, fit) for at, fit in fits if fit]
    return found


def scored(columns: Sequence[Column], fields: Vocabulary, table: str) -> list[Candidate]:
    """All pairs for which there is any evidence. An empty column has none."""
    found = [
        pair._replace(rank=(_is_doubtful(pair, columns[pair.column]), *pair.rank))
        for pair in by_header(columns, fields)
    ]
    found += _hints(columns, fields, table)
    found += (
        Candidate(name, at, Evidence.ADVICE)
        for at, column in enumerate(columns)
        for name in _resembled(column)
        if name in fields
    )
    return [p for p in found if columns[p.column].sample or not columns[p.column].cells]


def _is_doubtful(pair: Candidate, column: Column) -> bool:
    """A bare "Carga" may number the consignment, and a date says less than a time of day."""
    if pair.evidence is not Evidence.TOPIC:
        return False
    if pair.field == "demand":
        return len(column.words) == 1 and column.words[0] in CONSIGNMENT and not column.load_unit
    return pair.field == "closes" and column.holds("date")


def _hints(columns: Sequence[Column], fields: Vocabulary, table: str) -> Iterator[Candidate]:
    readings = dict(_ends_of_windows(columns))
    for at, column in enumerate(columns):
        if table == "orders" and "gross" in column.words:  # a vehicle's is not what it carries
            readings[at] = column.about(topics_of([w for w in column.words if w != "gross"]))
        is_label = not (column.topics or column.holds(TIME) or column.holds(YES_NO))
        if table == "vehicles" and at == 0 and is_label and column.holds(KEY):
            yield Candidate("id", at, Evidence.HINT)
        for name, field in fields.items():
            fit = readings[at].header_fit(name, field) if at in readings else None
            if (fit and field.holds != KEY) or _is_hinted(column, field):
                yield Candidate(name, at, Evidence.HINT, fit or ())


def _is_hinted(column: Column, field: ColumnSpec) -> bool:
    is_said = field.hint and re.fullmatch(field.hint, " ".join(column.words))
    return bool(is_said) and column.holds(field.holds)


def _ends_of_windows(columns: Sequence[Column]) -> Iterator[tuple[int, Column]]:
    """Pairs of times whose headers differ in one word, such as Open_From and Open_To."""
    timed = [at for at, c in enumerate(columns) if any(map(end_of_span, c.words)) and c.holds(TIME)]
    for first, last in permutations(timed, 2):
        ours, theirs = columns[first].words, columns[last].words
        differing = [(a, b) for a, b in zip(ours, theirs, strict=False) if a != b]
        ends = [tuple(map(end_of_span, words)) for words in differing]
        if len(ours) == len(theirs) and ends == [("first", "last")]:
            shared = topics_of([word for word in ours if word in theirs])
            if "first" in shared or differing == [("after", "before")]:
                shared.add("time")
            shared -= {"first", "last"}
            yield first, columns[first].about(shared | {"first"})
            yield last, columns[last].about(shared | {"last"})


def _resembled(column: Column) -> list[str]:
    """The fields that a column might be taken for if nothing else is."""
    if column.topics & {"other", "most", "id", "placed"}:
        return []
    if column.topics >= {"last", "money"}:
        return ["lateness_cost"]
    if column.topics & _NOT_OF_A_STOP or not column.sample:
        return []
    if {"promised", "promise", "target"} & {*column.words} and column.has_clock_times():
        return ["late_after"]
    if column.holds(SPAN) and ("time" in column.topics or ":" in column.sample[0]):
        return ["window"]
    is_number = column.holds(NUMBER)
    if column.has_clock_times() or (is_number and column.topics & {"first", "last"}):
        return ["opens" if "first" in column.topics else "closes"]
    return ["demand", "capacity"] if is_number and column.topics & {*KINDS_OF_LOAD} else []
