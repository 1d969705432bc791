"""A table of reference distances: instance names in its first column."""

from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.layout.workbooks import grids_in
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, blame, read_bytes


def read_reference(path: PathLike, column: str | None = None) -> dict[str, float]:
    """Distances by instance name, from the named column or else the second."""
    with blame(path):
        table = grids_in(read_bytes(path))[0]
        rows = [row for row in table.rows if sum(map(bool, row.cells)) > 1]
        if not rows:
            raise InputError("a reference table has instance names and a column of distances", 1)
        names = [name.casefold() for name in rows[0].cells]
        if column is not None and column.casefold() not in names:
            raise InputError(f"there is no column {column}", rows[0].line)
        at = names.index(column.casefold()) if column else 1
        has_header = column is not None or not names[at][:1].isdigit()
        filled = [row for row in rows[has_header:] if len(row.cells) > at and row.cells[at]]
        if not filled:
            raise InputError(f"column {at + 1} holds no distances", rows[0].line)
        mark, values = table.decimal_mark(row.cells[at] for row in filled), {}
        for line, cells in filled:
            if cells[0] in values:
                raise InputError(f"instance {cells[0]} has several rows", line)
            try:
                values[cells[0]] = grid.number(cells[at], mark, table.delimiter)
            except ValueError as error:
                raise InputError(f"column {at + 1}: {error}", line) from None
        return values
