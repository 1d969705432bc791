"""Report the rows that cannot be used all together, or set them aside."""

from collections.abc import Collection, Sequence

from gpu_dvrp.formats.tables.building.records import Values
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log

EXPLAINED, NUMBERED = 5, 30  # rows in one message


def reject_broken(sheet: Sheet) -> None:
    """Note the rows with too many cells, and a last one with too few."""
    fields = sheet.vocabulary.items()
    needed = (sheet.fields[n] for n, field in fields if n in sheet.fields and not field.is_optional)
    width, last = len(sheet.header.cells), max(needed, default=0)
    for k, row in enumerate(sheet.rows):
        if any(row.cells[width:]):
            sheet.reject(
                k, f"there are more cells than the {width} headers; is a comma not quoted?"
            )
    short = [k for k, row in enumerate(sheet.rows) if len(row.cells) <= last]
    if sheet.grid.delimiter and short == [len(sheet.rows) - 1] != [0]:
        sheet.reject(short[0], "the last row lacks cells; is the file cut off?")


def require_none(sheet: Sheet | None, may_skip: bool = False) -> None:
    """Raise one error for all of a table's bad rows. `may_skip` spares them, if good ones stay."""
    lines = sorted(sheet.bad_rows.keys() & {row.line for row in sheet.rows}) if sheet else []
    if not (sheet and lines):
        return
    first, good = sheet.bad_rows[lines[0]], len(sheet.rows) - len(lines)
    if may_skip and good:
        return
    causes = [first.cause, *(f"line {k}: {sheet.bad_rows[k].cause}" for k in lines[1:EXPLAINED])]
    if lines[EXPLAINED:]:
        causes.append(f"also on {_listed(lines[EXPLAINED:])}")
    sentences = ["; ".join(causes)]
    if lines[1:]:
        sentences.append(f"{len(lines):,} of {len(sheet.rows):,} rows cannot be used")
    if good and sheet.what == "orders":
        sentences.append(f"--skip-bad-rows plans the other {good:,}")
    raise InputError(". ".join(sentences).replace("?. ", "? "), first.line, first.file)


def _listed(lines: Sequence[int]) -> str:
    more = f" and {len(lines) - NUMBERED:,} more" if lines[NUMBERED:] else ""
    return f"line{'s' if lines[1:] else ''} {', '.join(map(str, lines[:NUMBERED]))}{more}"


def reasons(sheet: Sheet, row_of: Sequence[int]) -> dict[int, str]:
    """Why each order of a bad row is set aside, by its index. `row_of` gives each one's row."""
    faults = enumerate(sheet.bad_rows.get(sheet.rows[row].line) for row in row_of)
    found = {k: f"line {fault.line} is skipped: {fault.cause}" for k, fault in faults if fault}
    if lines := sorted({sheet.rows[row_of[k]].line for k in found}):
        log.warning(
            "Orders: %d of %d rows are bad, and their orders are rejected: %s",
            *(len(lines), len(sheet.rows), _listed(lines)),
        )
    return found


def with_partners(rows: Sequence[Values], found: dict[int, str]) -> dict[int, str]:
    """The orders that are set aside, with the other halves of their shipments."""
    index = {row["id"]: k for k, row in reversed(list(enumerate(rows)))}
    pairs = [(k, index[row["deliver_to"]]) for k, row in enumerate(rows) if "deliver_to" in row]
    halves = (half for pair in pairs for half in (pair, pair[::-1]) if half[0] in found)
    others = {b: f"the other half of its shipment, {rows[a]['id']}, is rejected" for a, b in halves}
    return dict(sorted((others | found).items()))


def by_id(rows: Sequence[Values], found: dict[int, str], kept: Collection[str]) -> dict[str, str]:
    """The reasons by order id. An id that is in use already gets a number."""
    named: dict[str, str] = {}
    for k, reason in found.items():
        name = rows[k]["id"]
        while name in kept or name in named:
            name += f"#{k + 1}"
        named[name] = reason
    return named
