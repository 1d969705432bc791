"""Say how the columns were understood, and warn of those that were not."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice

from gpu_dvrp.formats.tables.layout.sheet import EXAMPLES, Sheet
from gpu_dvrp.formats.tables.mapping import columns
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.saved import UNDECIDED, ColumnMapping, units_of
from gpu_dvrp.formats.tables.mapping.scores import by_header
from gpu_dvrp.formats.tables.mapping.vocabulary import (
    DURATION,
    IGNORE,
    KEY,
    NUMBER,
    POINT,
    RATE,
    SPAN,
    TIME,
    YES_NO,
)
from gpu_dvrp.formats.tables.mapping.words import weekdays_in
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log

FEW_WORDS = 12
TRIALS = 3  # of advice; each reads the tables again
Trial = Callable[[Sheet, Mapping[str, Column]], bool]  # whether they can be read with these columns


def describe(sheet: Sheet) -> None:
    fields = sorted(sheet.fields, key=lambda field: sheet.fields[field])
    used = ", ".join(f"{field} = {sheet.title(field)}" for field in fields)
    log.info("%s: %s", sheet.what.title(), used)
    for column in sheet.unused():
        log.info("%s: ignored column %s", sheet.what.title(), sheet.name_of(column))


def not_understood(sheet: Sheet) -> list[Column]:
    """The unused columns that may be constraints, unless the user has left them out."""
    left_out = {name: sheet.vocabulary[name] for name in sheet.named.keys() & sheet.vocabulary}
    left_out = {name: field for name, field in left_out.items() if sheet.named[name] is None}
    settled = sheet.ignored | {pair.column for pair in by_header(sheet.columns, left_out)}
    return [
        column
        for column in sheet.unused()
        if column.sample and sheet.columns.index(column) not in settled and _matters(sheet, column)
    ]


def _matters(sheet: Sheet, column: Column) -> bool:
    filled = len(column.cells) - column.set_cells.count("")
    if len(column.sample) <= min(FEW_WORDS, filled / 2) or column.holds(YES_NO):
        return True
    if any(column.holds(kind) for kind in (NUMBER, TIME, SPAN, POINT, DURATION, RATE)):
        return True
    fields = (field for field in sheet.vocabulary.values() if field.holds not in (KEY, POINT))
    is_named = any(column.spellings & {*f.names.replace("?", "").split()} for f in fields)
    is_constraint = columns.constraint_in(column, sheet.what) and column.topics != {"origin"}
    return is_named or bool(is_constraint) or all(map(weekdays_in, column.sample))


def warn_of_unused(sheets: Sequence[Sheet], trial: Trial) -> None:
    """One warning for all the tables, with the runners-up that have passed a trial as advice."""
    doubts = {sheet: own for sheet in sheets if (own := not_understood(sheet))}
    if not doubts:
        return
    listed = "; ".join(
        f"{', '.join(sheet.name_of(column)[:40] for column in own)} in the {sheet.what}"
        for sheet, own in doubts.items()
    )
    tried = islice((pair for item in doubts.items() for pair in _runners_up(*item)), TRIALS)
    advice = [sheet.option(name, c) for sheet, name, c in tried if trial(sheet, {name: c})]
    if any(sheet.is_mapped for sheet in doubts):
        remedy = f'Give each a field, or "{IGNORE}", in the mapping file'
    else:
        remedy = "Use one with --column FIELD=HEADER"
        remedy += f" (perhaps {', '.join(advice)})" if advice else ""
        remedy += f", or leave it out with --column {IGNORE}=HEADER"
    log.warning("The plan takes no account of these columns: %s. %s", listed, remedy)


def _runners_up(sheet: Sheet, unused: list[Column]) -> Iterator[tuple[Sheet, str, Column]]:
    """Each column's best field among those that nothing else gives."""
    filled = {*sheet.fields, *sheet.named}
    filled |= {"opens", "closes"} if "window" in filled else set()
    filled |= {"window"} if filled & {"opens", "closes"} else set()
    filled |= {"x", "y", "lat", "lon", "position", "kind", "vehicle_kind", "skills"}
    filled |= {"capacity"} if sheet.what == "orders" else set()
    left = list(unused)
    for name, column in ((pair.field, sheet.columns[pair.column]) for pair in sheet.candidates):
        if name not in filled and column in left:
            filled.add(name)
            left.remove(column)
            yield sheet, name, column


def no_positions(sheet: Sheet, trial: Trial) -> InputError:
    """The error for a table without positions. Only numbers with decimals are suggested."""
    numeric = [c for c in sheet.unused() if c.sample and c.holds(NUMBER) and not c.topics]
    fine = [c for c in numeric if any(cell.replace(",", ".")[:-2].count(".") for cell in c.sample)]
    if not (fine[1:] or sheet.has_header):
        fine = [c for c in numeric if c.sample[:3] not in (["0", "1", "2"], ["1", "2", "3"])]
        readings = [("x", "y")]
    else:
        readings = [("lat", "lon"), ("lon", "lat"), ("x", "y")]
    pairs = (dict(zip(axes, fine, strict=False)) for axes in readings if fine[1:])
    if pair := next((pair for pair in pairs if trial(sheet, pair)), None):
        remedy = f"Name them, as in {' '.join(sheet.option(*item) for item in pair.items())}"
        remedy += " (check which of the two is the latitude)" if "lat" in pair else ""
    else:
        remedy = (
            "Addresses are not looked up: add columns of latitude and longitude, or name them with"
            f" {sheet.option('lat')} {sheet.option('lon')}"
        )
    start = "no columns" if sheet.fields else "this is no benchmark file, and no columns"
    return sheet.fault(
        None,
        f"{start} give positions; {sheet.seen()}. {remedy}, or give a matrix with --distances or"
        " --durations",
    )


def mapping_of(sheet: Sheet) -> Iterator[ColumnMapping]:
    """Every column of a table that has been read, with a few of its values."""
    doubts = not_understood(sheet)
    for at, column in enumerate(sheet.columns):
        fields = tuple(name for name, own in sheet.fields.items() if own == at)
        is_open = column in doubts or not (column.sample or at in sheet.ignored)
        if fields or column.title or column.sample:
            yield ColumnMapping(
                sheet.what,
                sheet.name_of(column),
                fields or (UNDECIDED if is_open else IGNORE,),
                sheet.assumed.get(at) or (_unit_in_header(sheet, fields[0]) if fields else None),
                sheet.examples.get(at) or [cell[:30] for cell in column.sample[:EXAMPLES]],
            )


def _unit_in_header(sheet: Sheet, field: str) -> str | None:
    known = units_of(sheet.what, field)
    unit = units.unit_in(sheet.unit_text(field), units.TIME | units.LENGTH)
    names = (sheet.stated_unit(field), unit and unit.name, unit and f"per {unit.name}")
    return next((name for name in names if isinstance(name, str) and name in known), None)
