"""Tables as JSON lists and in Markdown, full-width digits, and workbooks' times past midnight."""

import datetime
import json
from pathlib import Path

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import MAC_EPOCH

from gpu_dvrp import InputError, read

ORDERS = [
    ["id", "lat", "lon", "demand", "window"],
    ["007", 48.21, 16.37, 2.5, "8:00-12:30"],
    ["b", 48.23, -16.41, 1, None],
]
FLEET = [["id", "lat", "lon", "capacity"], ["van", 48.2, 16.3, 10]]
MATRIX = [["", "van", "007", "b"], ["van", 0, 1.5, 2], ["007", 3, 0, 4], ["b", 5, 6, 0]]
FULL_WIDTH = {code: code + 0xFEE0 for code in b"0123456789.:-,"}


def lines(rows, separator):
    return [separator.join("" if cell is None else str(cell) for cell in row) for row in rows]


def as_csv(rows):
    return "\n".join(lines(rows, ","))


def as_records(rows):
    records = (zip(rows[0], row, strict=True) for row in rows[1:])
    return json.dumps([{k: v for k, v in record if v is not None} for record in records], indent=1)


def as_markdown(rows):
    header, *body = (f"| {line} |" for line in lines(rows, " | "))
    rule = "|:-" * len(rows[0]) + "|"
    return "\n".join(["# Monday, early", "", header, rule, *body, "", "Call Ann, if in doubt."])


def as_bare_markdown(rows):
    header, *body = lines([[f"**{title or 'to'}**" for title in rows[0]], *rows[1:]], " | ")
    return "\n".join([header, " | ".join(["---"] * len(rows[0])), *body])


@pytest.fixture
def file(tmp_path):
    def write(text, name="orders"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize("layout", [as_records, json.dumps, as_markdown, as_bare_markdown])
def test_orders_fleets_and_matrices_are_read_as_from_csv(file, layout):
    def day(write):
        fleet, matrix = file(write(FLEET), "fleet"), file(write(MATRIX), "matrix")
        return read(file(write(ORDERS)), vehicles=fleet, distances=matrix)

    assert day(layout).digest == day(as_csv).digest


def test_a_json_matrix_with_no_labels(file):
    day = read({"id": ["a"]}, distances=file("[[0, 1.5], [2, 0]]"))
    assert day.travel.distance.tolist() == [[0, 1.5], [2, 0]]


@pytest.mark.parametrize(
    "parts",
    [
        {"location": {"lat": 48.2, "lng": 16.4}, "window": {"start": "8:00", "end": "9:00"}},
        {"location": [48.2, 16.4], "window": ["8:00", "9:00"]},
        {"location": [48.2, 16.4], "window": [["8:00", "9:00"]]},
    ],
)
@pytest.mark.parametrize("skills", [["cold", "lift"], ["1", "2"], [1, 2], ["cold"]])
def test_lists_and_records_within_a_record(file, parts, skills):
    fleet = {"lat": [48], "lon": [16], "skills": ["cold; lift; 1; 2"]}
    text = json.dumps([{"id": "a", "skills": skills, **parts}])
    [order] = read(file(text), vehicles=fleet).orders
    assert (order.y, order.x, order.opens, order.closes) == (48.2, 16.4, 480, 540)
    assert order.skills == tuple(map(str, skills))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[]", "one or more records"),
        ('[{"x": 1, "y": 2}, 3]', "one or more records"),
        ('[\n{"x": 1, "y": 2},\n{"x": 1', "line 3: this is not valid JSON"),
        ('[\n{"x": 1, "y": 2},\n{"x": 1, "y": "far"}]', "line 3: column y"),
        ("|x|y|\n|-|-|\n|1|2|\n|1|far|", "line 4: column y"),
    ],
)
def test_a_bad_table_gets_a_clear_message(file, text, message):
    with pytest.raises(InputError, match=message):
        read(file(text), depot="0,0")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("|id|x|y|\n|-|-|-|\n|a\\|b|1|2|", "a|b"),
        ("[note],id,x,y\nring,a,1,2", "a"),
        ("id|x|y\n-|-|-\n**a**|1|2", "**a**"),
    ],
)
def test_bars_and_brackets_that_are_only_text(file, text, name):
    assert [order.id for order in read(file(text), depot="0,0").orders] == [name]


@pytest.mark.parametrize(
    "table",
    [
        "id;lat;lon;demand;window\n{};48.21;-16.37;1,200.5;8:00-12:30",
        "id;position;demand;opens;closes\n{};48.21, -16.37;1200,5;8:00;12:30",
    ],
)
def test_full_width_numbers_are_read_and_ids_stay_as_written(file, table):
    name = "007".translate(FULL_WIDTH)
    [order] = read(file(table.translate(FULL_WIDTH).format(name)), depot="48,-16").orders
    assert (order.id, order.y, order.x) == (name, 48.21, -16.37)
    assert (order.demand, order.opens, order.closes) == (1200.5, 480, 750)


def hours_in(path):
    [order] = read(path, depot="0,0").orders
    return order.opens / 60, order.closes / 60


def xlsx(folder, times, layout, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.append(["x", "y", "opens", "closes"])
    book.active.append([1, 2, *times])
    for cell in book.active[2][2:]:
        cell.number_format = layout
    book.save(path := Path(folder, "orders.xlsx"))
    return path


@pytest.mark.parametrize("layout", ["[h]:mm", "h:mm", "yyyy-mm-dd h:mm"])
@pytest.mark.parametrize("hours", [(22, 25.5), (6, 24), (24.5, 26), (8, 49.5)])
def test_times_past_midnight_in_workbooks(tmp_path, layout, hours):
    days = [hour / 24 for hour in hours]
    assert hours_in(xlsx(tmp_path, days, layout)) == hours
    assert hours_in(xlsx(tmp_path, days, layout, MAC_EPOCH)) == hours
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("orders"), xlwt.easyxf(num_format_str=layout)
    for k, (title, value) in enumerate(
        zip(["x", "y", "opens", "closes"], [1, 2, *days], strict=True)
    ):
        sheet.write(0, k, title)
        sheet.write(1, k, value, style if k > 1 else xlwt.easyxf())
    book.save(tmp_path / "orders.xls")
    assert hours_in(tmp_path / "orders.xls") == hours


def test_times_of_day_that_a_program_dated_1900_stay_times_of_day(tmp_path):
    times = [datetime.datetime.strptime(text, "%H:%M") for text in ("08:00", "12:30")]
    assert hours_in(xlsx(tmp_path, times, "h:mm")) == (8, 12.5)
