"""Decide the columns of all of a day's tables in one step. Nothing changes the answer later."""

import re
from collections.abc import Iterable, Mapping, Sequence

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping import assignment, scores
from gpu_dvrp.formats.tables.mapping.assignment import Assignment
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.dependencies import RULES, Context, Revision
from gpu_dvrp.formats.tables.mapping.scores import Candidate, Evidence
from gpu_dvrp.formats.tables.mapping.vocabulary import KEY, TEXT


def decide(tables: Sequence[Sheet], context: Context) -> dict[str, Sheet]:
    """The tables with their fields, by what they hold.

    All pairs of column and field are scored, and the best assignment is taken. Where that leaves a
    field without another that it depends on, the pair is struck out and the best of the rest taken.
    """
    scored = {table.what: _candidates(table) for table in tables}
    pairs = dict(scored)
    while True:
        found = {table.what: _assigned(table, pairs[table.what]) for table in tables}
        sheets = {table.what: table.with_fields(_columns(found[table.what])) for table in tables}
        spare: list[Revision] = [
            (sheet, name, None)
            for sheet in sheets.values()
            for name in assignment.redundant(found[sheet.what], sheet.columns)
        ]
        demands = (list(rule(sheets, scored, context)) for rule in RULES)
        if not (revisions := spare or next(filter(None, demands), [])):
            break
        pairs = {what: _revised(own, sheets[what], revisions) for what, own in pairs.items()}
    for what, sheet in sheets.items():
        _require_clear_header(sheet)
        _require_any_field(sheet, found[what])
        if not sheet.as_released:
            _require_no_tie(sheet, found[what].values(), pairs[what])
    return {what: sheet.settled(scored[what]) for what, sheet in sheets.items()}


def _candidates(table: Sheet) -> list[Candidate]:
    """The columns that the user has named, and then the others' pairs, best first."""
    chosen = [Candidate(n, at, Evidence.CHOSEN) for n, at in table.named.items() if at is not None]
    if table.is_mapped:
        return chosen
    if table.as_released:
        pairs = scores.by_header(table.columns, table.vocabulary)
    else:
        pairs = scores.scored(table.columns, table.vocabulary, table.what)
    pairs = [p for p in pairs if p.field not in table.named and p.column not in table.ignored]
    return chosen + assignment.ranked(pairs, table.vocabulary)


def _assigned(table: Sheet, pairs: Sequence[Candidate]) -> Assignment:
    return assignment.best_first(pairs) if table.as_released else assignment.best_in_all(pairs)


def _columns(found: Assignment) -> Mapping[str, int]:
    return {name: pair.column for name, pair in found.items()}


def _revised(pairs: list[Candidate], sheet: Sheet, revisions: list[Revision]) -> list[Candidate]:
    for _, name, column in (revision for revision in revisions if revision[0] is sheet):
        if column is None:
            pairs = [p for p in pairs if (p.field, p.column) != (name, sheet.fields.get(name))]
        else:
            pairs = [Candidate(name, sheet.columns.index(column), Evidence.CHOSEN), *pairs]
    return pairs


def _require_no_tie(sheet: Sheet, winners: Iterable[Candidate], pairs: list[Candidate]) -> None:
    """Ask the user where a column that is left over fits a field as well as the one that won."""
    for won in winners:
        field, column = sheet.vocabulary.get(won.field), sheet.columns[won.column]
        if not field or field.is_optional or field.holds in (KEY, TEXT):
            continue
        equals = (pair.column for pair in pairs if pair._replace(column=won.column) == won)
        for rival in (sheet.columns[at] for at in equals):
            if rival in sheet.unused() and _says_otherwise(rival, column):
                raise sheet.fault(
                    None,
                    f"both {column.title} and {rival.title} may be the column {won.field}; which"
                    f" is it? Add {sheet.option(won.field, column)} or"
                    f" {sheet.option(won.field, rival)}{_and_its_partner(won.field)}",
                )


def _says_otherwise(rival: Column, winner: Column) -> bool:
    """False for a copy, for the same load in another unit, and for a second one such as end2."""
    is_converted = rival.load_unit and winner.load_unit not in (None, rival.load_unit)
    is_second = re.search(r"(?<!\d)[2-9](?!\d)", " ".join(rival.words)) and not rival.load_unit
    return rival.cells != winner.cells and not (is_converted or is_second)


def _and_its_partner(field: str) -> str:
    partners = {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}
    return f", and the same for {partners[field]}" if field in partners else ""


def _require_clear_header(sheet: Sheet) -> None:
    titles = [column.title.casefold() for column in sheet.columns]
    for name, at in sheet.fields.items():
        if titles[at] and titles.count(titles[at]) > 1 and name not in sheet.named:
            raise sheet.fault(
                None,
                f"there are several columns called {sheet.columns[at].title}; name one by its"
                f" number, as in {sheet.option(name, sheet.columns[at])}",
            )
    for one, other in ("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat"):
        if one in sheet.fields and other not in sheet.fields:
            raise sheet.fault(
                None,
                f"there is a column for {one} but none for {other}; {sheet.seen()}."
                f" Name it with {sheet.option(other)}",
            )


def _require_any_field(sheet: Sheet, found: Assignment) -> None:
    is_guessed_id = [(p.field, p.evidence) for p in found.values()] == [("id", Evidence.HINT)]
    if (is_guessed_id or not found) and sheet.what != "orders":
        example = sheet.option("capacity" if sheet.what == "vehicles" else "lat")
        cause = f"no column of {sheet.what} is recognised; {sheet.seen()}"
        raise sheet.fault(None, f"{cause}. Name them, as in {example}")
