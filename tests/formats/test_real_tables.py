"""Each kind of table that people bring, with its right reading."""

import datetime
import json
import xml.dom.minidom
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from gpu_dvrp import InputError, solve

NEAR = "45.76,4.83", "45.74,4.86", "45.78,4.88"
HOME = {"depot": "45.75,4.85"}


def on_earth(header, *rows):
    return f"lat,lon,{header}\n" + "".join(f"{p},{r}\n" for p, r in zip(NEAR, rows, strict=False))


def windows(day):
    return [(order.opens, order.closes) for order in day.orders]


@pytest.mark.parametrize(
    ("orders", "options", "cause"),
    [
        ("1 37 52\n2 49 49\n3 52 64\n", {}, "it has no header, .* --column x=2 --column y=3"),
        (
            "id,north,east\na,45.761,4.831\n",
            {},
            "headers are id, north, east. .* --column lat=north",
        ),
        ("bill_lat,bill_lon,drop_lat,drop_lon\n1,2,3,4\n", {}, "--column lat=bill_lat"),
        (
            "x,y\n1,1\n",
            {"vehicles": "Marque,Genre,PTC\nAA,Porteur,9\nBB,Van,3\n"},
            "headers are Marque",
        ),
        (
            "x,y\n1,1\n",
            {"vehicles": "id\nv\n", "depots": "Site,x,y\nW,0,0\nE,9,0\n"},
            "several depots",
        ),
        ("x,y\n1,1\n", {"vehicles": "id,depot\nv,W\nw,E\n", "depot": "0,0"}, "depots E, W"),
        (
            "x,y,weight\n1,1,2\n",
            {"vehicles": "x,y,max_volume\n0,0,3\n"},
            "weight, but the capacities volume",
        ),
        (on_earth("id", *"abc") + "0,0,d\n", HOME, "line 5: order d .* failed look-up"),
        (on_earth("id", *"abc") + "4.8,45.7,d\n", HOME, "line 5: .* swapped"),
        (on_earth("id", *"abc"), {"depot": "4.85,45.75"}, "--depot: .* swapped"),
        (on_earth("window", "9:00-5:00"), HOME, "closes at 05:00, before it opens at 09:00"),
        ("x,y\n1,1\n", {"columns": {"opens": "Ab"}}, "no table takes a column Ab"),
        ("x,y\n1,1\n", {"vehicles": "x,y\n1,1\n"}, "this is the table of orders"),
        ("id\na\n", {"distances": ",d,e,a\nd,0,1,1\ne,1,0,1\na,1,1,0\n"}, "--depot-row LABEL"),
    ],
)
def test_a_refusal_names_the_cause_and_the_remedy(load, orders, options, cause):
    with pytest.raises(InputError, match=cause):
        load(orders, **options)


@pytest.mark.parametrize(
    ("orders", "options", "warning"),
    [
        ("x,y,PTC\n1,1,5\n", {"capacity": 3}, "no order has a demand"),
        (
            "x,y,demand\n1,1,5\n",
            {"vehicles": "id,capacity\nv,9\nw,\n"},
            "line 3: vehicle w has no capacity",
        ),
        ("x,y,weight,volume\n1,1,5,2\n", {}, "columns: volume in the orders"),
        ("x,y,appointment\n1,1,9:30\n", {}, "--column closes=appointment"),
        ("x,y,size\n1,1,large\n", {}, "columns: size in the orders"),
        ("x,y\n1,1\n", {"vehicles": "id,max_height\nv,3\n"}, "columns: max_height in the vehicles"),
        ("id,window\na,9:00-12:00\n", {"durations": "0,600\n600,0\n"}, "--duration-unit s"),
    ],
)
def test_what_looks_like_a_mistake_or_a_constraint_is_warned_of_and_an_address_is_not(
    load, orders, options, warning
):
    header, row, _ = orders.split("\n")
    load(f"{header},address\n{row},1 High St\n", depot="0,0", **options)
    said = " ".join(load.said("WARNING"))
    assert warning in said
    assert "columns: address" not in said
    assert "address in the" not in said


def test_columns_are_named_for_each_table_or_by_number(load, cli):
    fleet = "id,lat,lon,D1,D2\nv,45.75,4.85,7:00,15:00\n"
    day = load(
        on_earth("id,A1", "a,9:00"),
        vehicles=fleet,
        columns={"opens": ["A1", "D1"], "vehicles.closes": 5, "fleet.id": ""},
    )
    [order], [van] = day.orders, day.vehicles
    assert (order.id, order.opens, van.id, van.opens, van.closes) == ("a", 540, "1", 420, 900)
    options = "--vehicles vehicles.csv --column opens=A1 --column opens=D1".split()
    assert cli("solve", "source.csv", *options, "--out", "plan.json")[0] == 0
    assert "opens = D1" in cli("check", "source.csv", "plan.json")[2]
    day = load("7 37 52 4\n8 49 49 5\n", columns={"id": 1, "x": 2, "y": 3, "demand": 4})
    assert [(o.id, o.x, o.demand) for o in day.orders] == [("7", 37, 4), ("8", 49, 5)]


@pytest.mark.parametrize(
    "text",
    [
        'id,where\na,"45.5, -4.25"\n',
        'id,lon/lat\na,"-4.25;45.5"\n',
        "id,geometry\na,POINT (-4.25 45.5)\n",
        "id,lat,lon\na,45°30'N,4.25 W\n",
    ],
)
def test_positions_as_people_write_them(load, text):
    assert load(text).orders[0].site == (-4.25, 45.5, 0)


@pytest.mark.parametrize(
    ("text", "depots"),
    [
        ("id,x,y,demand\na,1,1,3\nDepot,7,0,0\n", [7]),
        ("no,x,y,demand\n1,7,0,0\n2,1,1,3\n", [7]),
        ("id,x,y,is_depot\nHome Depot,1,1,0\nb,7,0,1\n", [7]),
        ("id,type,x,y\nN,warehouse,7,0\nS,Warehouse,8,0\nHome Depot,shop,1,1\n", [7, 8]),
        ("id,x,y,depot_x,depot_y\na,1,1,7,0\n", [7]),
    ],
)
def test_a_depot_among_the_orders_is_the_depot(load, text, depots):
    day = load(text)
    assert ([o.x for o in day.orders], [v.x for v in day.vehicles]) == ([1], depots)


def test_an_order_with_no_demand_stays_one_where_the_depot_is_elsewhere(load):
    text = "id,x,y,demand,closes\n1,7,0,0,90\n2,1,1,3,50\n"
    assert len(load(text, depot="0,0").orders) == len(load(text, depot_row="none").orders) == 2
    assert load(text).vehicles[0].closes == 90
    assert load(text, depot_row="2").vehicles[0].x == 1


def test_units_are_converted_and_loads_of_one_kind_are_compared(load):
    fleet = "x,y,Capacity (kg),speed_mph\n0,0,3500,30\n"
    day = load("x (m),y (m),quantity,Weight (t)\n1,1,7,2.4\n1,1,7,500 lb\n", vehicles=fleet)
    assert [o.demand for o in day.orders] == [2.4, pytest.approx(0.226796)]
    assert (day.vehicles[0].capacity, day.travel.speed) == (3.5, pytest.approx(804.672))
    assert load("x,y,weight\n1,1,700\n", capacity="3.5 t").vehicles[0].capacity == 3500
    day = load(
        "id\na\n",
        distances="0,1\n1,0\n",
        distance_unit="mi",
        durations="0,90\n90,0\n",
        duration_unit="s",
    )
    assert (day.travel.distance[0, 1], day.travel.duration[0, 1]) == (pytest.approx(1.609344), 1.5)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("8,12", (480, 720)),
        ("8.5,12", (510, 720)),
        ("8.30,12.15", (510, 735)),
        ("0800,0930", (480, 570)),
        ("800,1700", (480, 1020)),
        ("480,900", (480, 900)),
        ("0,15", (0, 15)),
        ("28800,43200", (480, 720)),
        ("0.375,0.5", (540, 720)),
        ("1779350400,1779364800000", (480, 720)),
        ("18:00,00:00", (1080, 1440)),
        (",2026-03-04 00:00:00", (0, 1440)),
    ],
)
def test_times_on_earth_are_read_as_they_are_meant(load, cells, expected):
    assert windows(load(on_earth("opens,closes", cells), **HOME)) == [expected]


def test_numbers_on_a_plane_stay_numbers(load):
    assert windows(load("x,y,opens,closes\n1,1,8,12\n", shift="8-17")) == [(8, 12)]


def test_a_night_shift_takes_in_the_small_hours(load):
    day = load(
        on_earth("window", "22:30-23:30", "23:00-01:00", "02:00-04:00"), shift="22:00-06:00", **HOME
    )
    assert (day.end, windows(day)) == (1800, [(1350, 1410), (1380, 1500), (1560, 1680)])


@pytest.mark.parametrize(
    ("rows", "date", "reveals"),
    [
        (
            ["2026-05-11 15:40,8:00-12:00", "2026-05-11 16:00,8:00-12:00"],
            "2026-05-12",
            [-500, -480],
        ),
        (["2026-05-11 15:00,", "2026-05-12 09:00,"], "2026-05-12", [-540, 540]),
        (
            ["2026-05-11 9:00,", "2026-05-11 10:00,", "2026-05-11 18:00,"],
            "2026-05-11",
            [540, 600, 1080],
        ),
    ],
)
def test_times_with_no_date_fall_on_the_day_of_work(load, rows, date, reveals):
    day = load(on_earth("created_at,window", *rows), shift="7:00-16:00", **HOME)
    assert (day.date, [o.reveal for o in day.orders]) == (date, reveals)
    assert (day.slices is None) == (max(reveals) < 0)
    assert (
        load("source.csv", shift="7:00-16:00", date="2026-05-13", **HOME).orders[0].reveal < -1440
    )


def test_an_empty_reveal_column_is_a_static_day(load):
    day = load(on_earth("Order time", "", ""), shift="8:00-17:00", **HOME)
    assert solve(day, iterations=5).routes[0].stops[0].depart == 480


def test_sheets_are_found_and_merged_cells_filled(load):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    fleet, orders = book.create_sheet("A"), book.create_sheet("B")
    for row in ["id", "x", "y", "capacity"], ["van", 0, 0, 5]:
        fleet.append(row)
    for row in ["id", "x", "y", "closes"], ["a", 1, 1, datetime.time(9)], ["b", 2, 2]:
        orders.append(row)
    orders.merge_cells("D2:D3")
    book.save("day.xlsx")
    day = load("day.xlsx")
    assert (windows(day), day.vehicles[0].capacity) == ([(0, 540)] * 2, 5)
    assert load("day.xlsx", sheets={"orders": "a"}, depot="1,1").orders[0].id == "van"
    with pytest.raises(InputError, match="no sheet C; there are Sheet, A, B"):
        load("day.xlsx", sheets={"vehicles": "C"})


@pytest.mark.parametrize(
    ("orders", "matrix", "options"),
    [
        ("demand\n1\n1\n", ",1,2,3\n1,0,2,3\n2,2,0,9\n3,3,9,0\n", {}),
        ("id\na\nb\n", "a,D,b\na,0,2,9\nD,2,0,3\nb,9,3,0\n", {}),
        ("id\na\nb\n", "D,0,2,3\na,2,0,9\nb,3,9,0\n", {}),
        ("id\na\nb\n", "-,2,3\n2,-,9\n3,9,-\n", {}),
        ("id\na\nb\n", ",D,a,b\nD,0,,\na,2,0,\nb,3,9,0\n", {}),
        ("id\na\nb\n", "0,9,2\n9,0,3\n2,3,0\n", {"depot_row": "3"}),
        ("id\nyard\na\nb\n", "0,2,3\n2,0,9\n3,9,0\n", {}),
        ("id\na\nDepot\nb\n", "0,2,9\n2,0,3\n9,3,0\n", {}),
        (
            "id,postcode\na,m1 1aa\nb,M2 2BB\n",
            "from,to,km\nM9,M1 1AA,2\nM9,M2 2BB,3\nM1 1AA,M2 2BB,9\n",
            {},
        ),
        (
            "id\na\nb\n",
            "origin,destination,distance_m\nD,a,2000\nD,b,3000\nE,a,1\n",
            {"depot_row": "D"},
        ),
    ],
)
def test_matrices_find_their_rows_and_say_which_is_the_depot(load, orders, matrix, options):
    day = load(orders, distances=matrix, **options)
    sites = np.array([order.site for order in day.orders])
    assert day.travel.between(np.array(day.vehicles[0].site), sites)[0].tolist() == [2, 3]
    assert any("the depot is row" in line for line in load.said())


def test_a_place_that_is_cut_off_rejects_its_own_order_and_a_way_round_is_not_impossible(load):
    times = [[0, 300, None, None], [300, 0, 120, None], [420, 120, 0, None], [None] * 3 + [0]]
    result = solve(load("id\na\nb\nisland\n", durations=json.dumps({"durations": times}) + "\n"))
    assert (result.distance, [(r.order, "no way" in r.reason) for r in result.rejected]) == (
        14,
        [("island", True)],
    )
    ring = "0,5,999,999\n999,0,5,999\n999,999,0,5\n5,999,999,0\n"
    for shift, claims in ("0-100", 0), ("0-19", 3):
        rejected = solve(load("id\na\nb\nc\n", durations=ring, shift=shift)).rejected
        assert sum("impossible" in entry.reason for entry in rejected) == claims


def test_inspect_shows_the_day_and_a_common_cause_is_said_once(load, cli):
    load(on_earth("Weight (kg)", 400, 500, 600))
    status, output, errors = cli(
        "inspect", "source.csv", "--depot", HOME["depot"], "--capacity", "0.1t"
    )
    assert (status, errors) == (0, "")
    for line in "demand = Weight (kg)", "latitude 45.75", "capacity 100 kg", "1,500 kg in all":
        assert line in output
    output = cli("solve", "source.csv", "--capacity", 100)[1]
    assert (output.count("impossible"), output.count("Check the units")) == (1, 1)


TSP = (
    "NAME: t\nTYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0"
    " 0\n2 3 4\n3 6 0\n"
)
VISITS = TSP.replace("TSP", "VRP") + "DEPOT_SECTION\n1\n-1\n"


@pytest.mark.parametrize(
    ("text", "distance"),
    [
        (TSP, 16),
        (TSP.replace("EUC_2D", "ATT"), 6),
        (TSP.replace("EUC_2D", "CEIL_2D").replace("3 4", "3 3"), 16),
        (
            TSP.replace("EUC_2D", "GEO").replace("3 4", "0.30 0").replace("6 0", "1 0"),
            56 + 56 + 112,
        ),
        (VISITS, 16),
        (VISITS + "DEMAND_SECTION\n1 0\n2 4\n3 7\nCAPACITY_SECTION\n1 5\n2 9\nEOF\n", 22),
        (VISITS.replace("1\n-1", "1\n3\n-1") + "VEHICLES_DEPOT_SECTION\n1 3\nEOF\n", 10),
    ],
)
def test_tours_and_fleets_by_sections(load, text, distance):
    assert solve(load(text), iterations=50).distance == distance


def test_the_rounding_is_said_and_check_names_the_one_that_fits(cli):
    Path("day.tsp").write_text(TSP.replace("3 4", "3 3"))
    assert "Rounding: nearest" in cli("solve", "day.tsp")[2]
    Path("day.sol").write_text("Route #1: 1 2\nCost 14.49\n")
    status, output, _ = cli("check", "day.tsp", "day.sol")
    assert (status, "holds with --round none" in output) == (1, True)


def test_a_workbook_for_drivers(load, cli):
    orders = "id,x,y,demand,window,=Address,note\n007,3,4,2,9:00-10:00,=1+1,ring\nb,3,4,99,,,\n"
    load(orders, vehicles="id,x,y,capacity,shift\na/b\x1b,0,0,5,8:00-17:00\n")
    command = "solve", "source.csv", "--vehicles", "vehicles.csv", "--out"
    assert "1 stop, distance 10.00, load 2 of 5, 08:55 to 09:05" in cli(*command, "plan.xlsx")[1]
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == ["Stops", "Summary", "Rejected", "a_b\ufffd"]
    assert {sheet.freeze_panes for sheet in book} == {"A2"}
    assert not [c for sheet in book for row in sheet.rows for c in row if c.data_type == "f"]
    stop = dict(zip(*list(book.worksheets[3].values)[:2], strict=True))
    assert {
        "order": "007",
        "=Address": "=1+1",
        "order note": "ring",
        "load": 2,
    }.items() <= stop.items()
    assert (stop["start"], stop["closes"]) == (datetime.time(9), datetime.time(10))
    assert (book["Rejected"]["A2"].value, book["Summary"]["D2"].value) == ("b", 10)
    cli(*command, "plan.csv")
    assert ",'=Address," in Path("plan.csv").read_text()
    cli(*command, "plan.json")
    cli("plot", "source.csv", "plan.json", "--out", "plan.svg")
    assert xml.dom.minidom.parse("plan.svg").documentElement.tagName == "svg"
