import csv
import datetime
import io
import json
import random
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gpu_dvrp import Break, InputError, Instance, Order, Vehicle, read, solve
from gpu_dvrp.formats.benchmarks.reference import read_reference
from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.model import limits
from tests.support.days import SHARED, needs_shared
from tests.support.samples import SOLOMON, mutated

CLEAN = """id,lat,lon,demand,service,opens,closes
007,52.5,13.4,1200.5,5,8:00,13:30
Müller,52.51,13.39,2,90,,
"""
FLEET = """id,lat,lon,capacity,shift,count,fixed cost,reload
van,52.4,13.3,2000,7:00-18:00,2,10,15
"""
ORDERS = (
    Order("007", 13.4, 52.5, demand=1200.5, service=5, opens=480, closes=810),
    Order("Müller", 13.39, 52.51, demand=2, service=90),
)
OSRM = {"code": "Ok", "durations": [[0, 60, 120]] * 3, "distances": [[0, 1000, 3000]] * 3}


@pytest.fixture
def file(cli):
    def write(text, name="orders.csv", encoding="utf-8"):
        Path(name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return name

    return write


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200.5", '"1,200.5"'),
        "Orders, for Monday\n\n"
        + CLEAN.replace("\nM", "\n,,,,,,\n\nM")
        + "Total,105,27,1202.5,95,,\n",
        CLEAN.replace("8:00,13:30", "8 AM,1:30 p.m."),
        CLEAN.replace("8:00,13:30", "2026-03-01T8:00:00Z,2026-03-01 14:30+01:00"),
        CLEAN.replace("8:00,13:30", "01/03/2026 08:00,01/03/2026 13:30"),
        CLEAN.replace("8:00,13:30", "480,810"),
        CLEAN.replace(",5,", ",0:05,").replace(",90,", ",1.5 h,"),
        "Time Window,LNG,Latitude,Weight (kg),Service [s],Order ID\n"
        "8:00 - 13:30,13.4,52.5,1200.5,300,007\n,13.39,52.51,2,5400,Müller\n",
    ],
    ids=range(12),
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_people_save_them_give_the_clean_orders(file, text, encoding):
    assert read(file(text.replace("\n", "\r\n"), encoding=encoding)).orders == ORDERS


def workbook(service=5):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(CLEAN.split()[0].split(","))
    book.active.append([7, 52.5, 13.4, 1200.5, service, datetime.time(8), datetime.time(13, 30)])
    book.active.append(["Müller", 52.51, 13.39, 2, datetime.timedelta(minutes=90)])
    book.active["A2"].number_format = "000"
    book.save(data)
    return data.getvalue()


def test_workbooks_frames_and_arrays(file):
    assert read(file(workbook(), "orders.xlsx")).orders == ORDERS
    with pytest.raises(InputError, match=r"line 2: column service: '=2\+3'"):
        read(file(workbook("=2+3"), "orders.xlsx"))
    frame = pd.read_csv(io.StringIO(CLEAN))
    assert read(frame).orders == read(frame.set_index("id")).orders == ORDERS
    day = read({"x": np.array([3.125, 0.1]), "y": np.array([4, 0])}, depot=(0, 1), capacity=9)
    assert day.orders == (Order("1", 3.125, 4), Order("2", 0.1, 0))
    assert day.vehicles == (Vehicle("", 0, 1, capacity=9, count=None),)


def test_a_fleet_and_great_circles(file):
    day = read(file(CLEAN), vehicles=file(FLEET, "fleet.csv"), speed=60)
    limits = {"capacity": 2000, "opens": 420, "closes": 1080, "fixed_cost": 10, "reload": 15}
    assert day.vehicles == (Vehicle("van", 13.3, 52.4, count=2, **limits),)
    quarter = day.travel.between(np.array([[0.0, 0, 0]]), np.array([[90.0, 0, 0]]))
    assert np.ravel(quarter) == pytest.approx([10007.56] * 2, abs=0.01)
    assert read("orders.csv", depot="52.4,13.3").vehicles[0].site == (13.3, 52.4, 0)


def test_a_fleet_for_a_benchmark_file_keeps_its_depot(file):
    day = read(file(SOLOMON, "day.txt"), vehicles=file("id,capacity\nsmall,4\nlarge,9\n"))
    assert [(v.id, v.capacity, v.x, v.closes) for v in day.vehicles] == [
        ("small", 4, 0, 200),
        ("large", 9, 0, 200),
    ]


def test_what_is_understood_assumed_and_ignored_is_printed(cli, file):
    file("ident,lat,lng,break_start,note\na,52.5,13.4,12:00,x\n")
    status, _, errors = cli("solve", "orders.csv", "--column", "id=ident")
    assert status == 0
    for line in (
        "id = ident, lat = lat, lon = lng",
        "no account of these columns: break_start",
        "ignored column note",
        "No depot is given",
        "assumed to be 30 km/h",
    ):
        assert line in errors


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("52.51", "north"), "line 3: column lat: 'north' is not a number"),
        (CLEAN.replace("52.51", "152.5"), "line 3: column lat: 152.5 is not between"),
        (CLEAN.replace("52.51", ""), "line 3: column lat: it is empty"),
        (CLEAN.replace(",2,", ",NaN,"), "line 3: column demand"),
        (CLEAN.replace("Müller", "007"), "line 3: column id: id 007 is already used on line 2"),
        (CLEAN.replace("13:30", "7:00"), "line 2: order 007 closes at 07:00, before it opens"),
        (CLEAN.replace("13:30", "13:70"), "line 2: column closes: 13:70 is not a time"),
        (CLEAN.replace("13:30", "14"), "line 2: column closes: 14 stands among clock times"),
        (
            CLEAN.replace("8:00,13:30", "1/2/2026 8:00,1/3/2026 9:00"),
            "line 2: column closes: .* first",
        ),
        (CLEAN.replace("1200.5", "1200,5"), "line 2: there are more cells"),
        (CLEAN.replace("Müller", '"Müller'), "line 3: a quoted cell does not end"),
        (CLEAN[:-8], "line 3: the last row lacks cells"),
        (CLEAN.replace("lon", "lan"), "line 1: there is a column for lat but none for lon"),
        (CLEAN.replace("service", "demand"), "line 1: there are several columns called demand"),
        ("x;y;demand\n1;2;1.250\n", "line 2: column demand: 1.250 may be a decimal or thousands"),
        ("x,y,closes\n1,2,46095.7292\n", "line 2: column closes: .* a spreadsheet's date"),
        (CLEAN.encode() + b"\xe9,1,1,1,1,,\n", "line 4: this line is not UTF-8 like the rest"),
        ("1,2\n3,4\n", "line 1: this is no benchmark file"),
    ],
    ids=range(18),
)
def test_a_message_names_the_row_the_column_and_the_cause(file, text, message):
    with pytest.raises(InputError, match=f"orders.csv, {message}"):
        read(file(text))


def test_matrices_by_order_by_label_and_from_osrm(file):
    def legs(**matrices):
        day = read({"id": ["a", "b"]}, **matrices)
        sites = np.array([thing.site for thing in (*day.vehicles, *day.orders)])
        return [values.tolist() for values in day.travel.between(sites[:1], sites[1:])]

    np.save("plain.npy", [[0, 1, 3]] * 3)
    assert legs(distances="plain.npy", speed=2) == [[1, 3], [0.5, 1.5]]
    assert legs(durations=file("0;1,5;3\n1;0;1\n1;1;0\n")) == [[1.5, 3]] * 2
    assert legs(distances=file(",b,home,a\nb,0,9,9\nhome,3,0,1\na,9,9,0\n")) == [[1, 3]] * 2
    assert legs(durations=file(json.dumps(OSRM))) == [[1, 3], [1, 2]]
    with pytest.raises(InputError, match="does not fit 1 depots and 2 orders"):
        legs(distances=np.ones((4, 4)))
    with pytest.raises(InputError, match="0 in row 1, column 2"):
        legs(durations=file(json.dumps(OSRM).replace("60", "-60")))


@pytest.mark.parametrize(
    "text",
    [
        "0,1,3,\n1,0,7,\n3,9,0,\n",
        ",home,a,b,\nhome,0,1,3,\na,1,0,7,\nb,3,9,0,\n",
        "Distances,,,\nin km,,,\n,home,a,b\nhome,0,1,3\na,1,0,7\nb,3,9,0\n",
        ",B,HOME,A\nhome,3,,1\na,7,1,\nb,,3,9\n",
    ],
)
def test_a_matrix_as_spreadsheets_save_it(file, text):
    matrix = read({"id": ["a", "b"]}, distances=file(text)).travel.distance
    assert matrix.tolist() == [[0, 1, 3], [1, 0, 7], [3, 9, 0]]


def test_a_matrix_with_other_labels_along_the_top_is_refused(file):
    with pytest.raises(InputError, match="labels of the rows and of the columns differ"):
        read({"id": ["a"]}, distances=file(",home,c\nhome,0,1\na,1,0\n"))


def test_input_past_the_limits_is_refused_before_it_is_read(file, monkeypatch):
    with open("huge.csv", "wb") as huge:
        huge.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="bytes are more than the limit"):
        read("huge.csv")
    with open("huge.npy", "wb") as huge:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(huge, header)
    with pytest.raises(InputError, match="places in a matrix are more"):
        read(file(CLEAN), distances="huge.npy")
    with pytest.raises(InputError, match="vehicles are more"):
        read("orders.csv", vehicles={"count": [10**9]}, depot="1,2")
    monkeypatch.setattr(grid, "MOST_ROWS", 2)
    with pytest.raises(InputError, match="line 3: there are more rows"):
        read("orders.csv")


def npy():
    data = io.BytesIO()
    np.save(data, np.ones((3, 3)))
    return data.getvalue()


@pytest.mark.parametrize(
    ("role", "content"),
    [
        ("source", CLEAN),
        ("source", CLEAN.replace("8:00,13:30", "2026-03-01T8:00Z,13/3/2026 1:30 pm")),
        ("source", workbook()),
        ("vehicles", FLEET),
        ("distances", ",d,007,Müller\nd,0,1,2\n007,1,0,2\nMüller,1,2,0\n"),
        ("distances", npy()),
        ("durations", json.dumps(OSRM)),
    ],
    ids=range(7),
)
def test_any_mutation_gives_an_instance_or_a_clear_error(file, role, content):
    rng, outcomes = random.Random(0), set()
    text = content if isinstance(content, str) else content.decode("latin-1")
    sources = {"source": file(CLEAN), role: "mutant"}
    for _ in range(700):
        file(mutated(text, rng), "mutant", "utf-8" if text is content else "latin-1")
        try:
            outcomes.add(type(read(**sources)))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {Instance, InputError}


def test_any_mutation_of_a_reference_table_too(file):
    rng, outcomes = random.Random(0), set()
    for _ in range(500):
        try:
            outcomes.add(type(read_reference(file(mutated("name,best\na,1.5\nb,2\n", rng)))))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {dict, InputError}


def test_results_for_people(cli, file):
    solve = "solve", file(CLEAN.replace("Müller", "=cmd()")), "--vehicles", file(FLEET, "fleet.csv")
    for name in ("plan.json", "plan.csv", "plan.xlsx", "plan.geojson"):
        assert cli(*solve, "--out", name)[0] == 0
    assert cli("check", "orders.csv", "plan.json")[0] == 0  # with the fleet that the result names
    assert cli("check", "orders.csv", "plan.json", "--speed", 1)[0] == 1
    rows = {row["order"]: row for row in csv.DictReader(io.StringIO(Path("plan.csv").read_text()))}
    assert rows.keys() == {"007", "'=cmd()", ""}
    assert "08:00:00" <= rows["007"]["start"] < "13:30:00"
    cells = openpyxl.load_workbook("plan.xlsx").active["D"][1:3]
    assert {(cell.value, cell.data_type) for cell in cells} == {("007", "s"), ("=cmd()", "s")}
    line = json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert (line[0], len(line)) == ([13.3, 52.4], 4)


@needs_shared
def test_other_tools_tables():
    def solved(orders, **others):
        day = read(
            SHARED / "data" / "tables" / orders,
            **{k: SHARED / "data" / "tables" / v for k, v in others.items()},
        )
        return day, solve(day, iterations=300)

    day, result = solved("reinterpretcat_jobs.csv", vehicles="reinterpretcat_vehicles.csv")
    assert [order.deliver_to for order in day.orders] == [None, "job2#2", None, None]
    assert (result.served, result.rejected) == (4, ())
    day, result = solved(
        "cuopt_orders_lmd.csv", vehicles="cuopt_vehicles_lmd.csv", depots="cuopt_depots_lmd.csv"
    )
    assert (day.vehicles[0].breaks, day.vehicles[0].max_distance) == (
        (Break(45, [(781, 781)]),),
        200,
    )
    assert all(len(route.breaks) == 1 for route in result.routes)
    day, result = solved("cuopt_orders_pdp.csv")
    assert (day.orders[0].pickup, day.orders[0].deliver_to) == ((34.46,), day.orders[49].id)
    assert all(order.partner for order in day.orders)
    assert result.served > 80
