"""A result as XLSX: all stops, a summary, the rejections, and a sheet to print for each driver."""

import datetime
import io
import math
import re
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.views.overview import vehicle_records
from gpu_dvrp.views.stop_list import COLUMNS, TIMES, Record, stop_records
from gpu_dvrp.views.tables import printable
from gpu_dvrp.views.units import distance_unit

MOST_DRIVERS = 500  # with a sheet of their own
LONGEST_NAME, WIDEST_COLUMN = 31, 60
FIRST_FOR_DRIVERS = "stop", "order", "arrive", "start", "end", "opens", "closes"
SUMMED = "trips", "stops", "distance", "driving", "work", "late_stops", "lateness", "overtime"
_DECIMALS = dict.fromkeys(["distance", "total_distance", "vehicle_cost"], "0.00") | {"wait": "0"}
_DECIMALS |= dict.fromkeys("driving work lateness overtime ride longest_ride delay".split(), "0.0")


def as_workbook(instance: Instance, result: Result) -> bytes:
    """The result as an XLSX file, in which ids such as 007 stay text."""
    import openpyxl

    book, data = openpyxl.Workbook(write_only=True), io.BytesIO()
    stops, vehicles = stop_records(instance, result), vehicle_records(instance, result)
    header = list(stops[0] if stops else COLUMNS)
    own = [name for name in header[len(COLUMNS) :] if name != "vehicle_cost"]
    _add_sheet(book, "Stops", header, stops, instance.clock)
    columns = "vehicle trips stops distance load capacity leaves back".split()
    columns += [name for first in vehicles[:1] for name in first if name not in columns]
    total = {name: sum(v[name] for v in vehicles) for name in SUMMED if name in columns}
    totals = [{"vehicle": "total", **total}, {"vehicle": "rejected", "stops": len(result.rejected)}]
    units = {"distance": distance_unit(instance), "driving": "min"}
    _add_sheet(book, "Summary", columns, vehicles + totals, instance.clock, units)
    by_vehicle: dict[str | None, list[Record]] = {None: []}
    for record in stops:
        by_vehicle.setdefault(record["vehicle"], []).append(record)
    columns = ["order", "note", *own, "demand", "opens", "closes"]
    _add_sheet(book, "Rejected", columns, by_vehicle.pop(None), instance.clock)
    if len(by_vehicle) > MOST_DRIVERS:
        log.warning("Only the first %d vehicles get a sheet of their own", MOST_DRIVERS)
    for vehicle, records in list(by_vehicle.items())[:MOST_DRIVERS]:
        columns = list(dict.fromkeys([*FIRST_FOR_DRIVERS, *own, *header[1 : len(COLUMNS)]]))
        used = [name for name in columns if any(r[name] is not None for r in records)]
        _add_sheet(book, _free_name(book, str(vehicle)), used, records, instance.clock)
    book.save(data)
    return data.getvalue()


def _free_name(book: Any, wanted: str) -> str:
    """A valid sheet name: short, without forbidden characters, and unique in any case."""
    plain = re.sub(r"[\\/*?:\[\]\t\n]|^'|'$", "_", printable(wanted)[:LONGEST_NAME]) or "_"
    taken = {name.casefold() for name in (*book.sheetnames, "History")}  # Excel reserves it
    names = (f"{plain[: LONGEST_NAME - 5]} {k}" if k > 1 else plain for k in count(1))
    return next(name for name in names if name.casefold() not in taken)


def _add_sheet(
    book: Any,
    name: str,
    header: Sequence[str],
    records: list[Record],
    clock: bool,
    units: Mapping[str, str] = {},
) -> None:
    """`units` go into the columns' number formats, so titles and values stay as they are."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet, times = book.create_sheet(name), {*TIMES, "leaves", "back"}

    def cell(column: str, value: Any) -> Any:
        layout = _DECIMALS.get(column)
        if isinstance(value, str):
            made = WriteOnlyCell(sheet, printable(value))
            made.data_type = "s"
            return made
        if value is not None and column in times:
            value, layout = _time_cell(value) if clock else (round(value, 4), "0.00")
        if value is None or not layout:
            return value
        made = WriteOnlyCell(sheet, value)
        made.number_format = f'{layout} "{units[column]}"' if units.get(column) else layout
        return made

    for at, column in enumerate(header, 1):
        values = (record.get(column) for record in records[:1000])
        widest = max([len(column), 7, *(len(v) for v in values if isinstance(v, str))])
        widest += len(units.get(column, ""))
        sheet.column_dimensions[get_column_letter(at)].width = min(widest + 3, WIDEST_COLUMN)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    titles = [cell("", title) for title in header]
    for title in titles:
        title.font = Font(bold=True)
    sheet.append(titles)
    for record in records:
        sheet.append([cell(column, record.get(column)) for column in header])


def _time_cell(minutes: float) -> tuple[Any, str]:
    """Hours go on past 24 on later days. Spreadsheets cannot show a time before the first."""
    seconds = max(math.floor(minutes * 60 + 0.5), 0)
    if seconds < 24 * 3600:
        return datetime.time(seconds // 3600, seconds // 60 % 60, seconds % 60), "hh:mm"
    return seconds / (24 * 3600), "[h]:mm"
