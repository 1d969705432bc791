"""How columns are decided, reported and saved, and what happens to bad rows and several days."""

import itertools
import random
import re
import shlex
from pathlib import Path

import pytest

from gpu_dvrp import InputError, Result, check, read, solve
from gpu_dvrp.formats.tables.mapping.assignment import best_first, best_in_all
from gpu_dvrp.formats.tables.mapping.scores import Candidate, Evidence

STORED = Path(__file__).parents[1] / "stored"
HOME = {"depot": "0,0"}


def test_the_assignment_has_the_most_evidence_of_all():
    chance, kinds, gains = random.Random(1), [e for e in Evidence if 0 < e < Evidence.CHOSEN], 0
    for _ in range(200):
        cells = chance.sample([*itertools.product("abcd", range(4))], 7)
        pairs = sorted((Candidate(*c, chance.choice(kinds)) for c in cells), key=lambda p: -p[2])
        worth = {pair[:2]: pair.evidence for pair in pairs}
        most = max(
            sum(worth.get(cell, 0) for cell in zip("abcd", columns, strict=True))
            for columns in itertools.permutations(range(4))
        )
        assert sum(pair.evidence for pair in best_in_all(pairs).values()) == most
        gains += sum(pair.evidence for pair in best_first(pairs).values()) < most
    assert gains


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("order,deadline,ref,due", ",,a,9:00", {"id": "a", "closes": 540}),
        ("afterTime,beforeTime", "9:00,10:00", {"opens": 540, "closes": 600}),
        ("Open_To,Open_From", "10:00,9:00", {"opens": 540, "closes": 600}),
        ("Gross Weight (kg)", "400", {"demand": 400}),
        ("gross weight,net weight", "400,380", {"demand": 380}),
        ("Ladung,Gewicht", "7,300", {"demand": 300}),
        ("Weight (kg),Weight (lb)", "10,22", {"demand": 10}),
        ("delivery_end_date,delivery_end_time", "2031-05-06,10:00", {"closes": 600}),
        ("opens,closes", "０８００,１７００", {"opens": 480, "closes": 1020}),
    ],
)
def test_columns_are_found_by_header_and_cells(load, headers, cells, expected):
    [order] = load(f"x,y,{headers}\n1,1,{cells}\n", **HOME).orders
    assert {name: getattr(order, name) for name in expected} == expected


def test_a_tie_is_a_question_and_either_answer_works(load):
    orders = "x,y,planned weight,billed weight\n1,1,4,5\n"
    with pytest.raises(InputError, match="which is it") as caught:
        load(orders, **HOME)
    answers = re.findall("--column '(demand)=(.*?)'", str(caught.value))
    days = [load(orders, columns=dict([answer]), **HOME) for answer in answers]
    assert [day.orders[0].demand for day in days] == [4, 5]


def test_a_fleet_keeps_its_names_its_prices_and_its_absences(load):
    fleet = "Patente,Capacity,Cost per day,Active\nAB 1,5,90,no\nCD 2,6,70,yes\n"
    [van] = load("x,y,demand\n1,1,1\n", vehicles=fleet, **HOME).vehicles
    assert (van.id, van.capacity, van.fixed_cost) == ("CD 2", 6, 70)
    assert not load.said("WARNING")


def test_kinds_of_task_are_matched_to_columns_of_yes_and_no(load):
    fleet = "id,does_gas,does_water\nu,1,0\nv,0,1\n"
    day = load("x,y,trade\n1,1,water\n2,2,gas\n", vehicles=fleet, **HOME)
    assert [o.skills for o in day.orders] == [("water",), ("gas",)]
    assert [v.skills for v in day.vehicles] == [("gas",), ("water",)]


def test_a_depots_row_may_hold_notes_and_the_capacity(load):
    day = load("id,x,y,demand,due,capacity\n7,0,0,(Depot),depot,10\n8,3,4,6,9:00,\n")
    assert [order.id for order in day.orders] == ["8"]
    assert (day.vehicles[0].site[:2], day.vehicles[0].capacity) == ((0, 0), 10)


UNCLEAR = "x,y,floor,seen,signed,zone,note\n" + "".join(
    f"{k},1,{k},9:0{k},{'yes' if k else 'no'},{'north' if k % 2 else 'south'},gate {k}\n"
    for k in range(4)
)


def test_one_warning_names_what_was_not_understood_until_it_is_settled(load):
    load(UNCLEAR, **HOME)
    [warning] = load.said("WARNING")
    assert "columns: floor, seen, signed, zone in the orders" in warning
    load(UNCLEAR, columns={"ignore": ["floor", "signed", "zone"], "reveal": "seen"}, **HOME)
    assert not load.said("WARNING")


@pytest.mark.parametrize(("cell", "is_advised"), [("9:30", True), ("7:30", False)])
def test_advice_is_given_only_if_it_can_be_followed(load, cli, cell, is_advised):
    load(f"x,y,opens,appointment\n1,1,9:00,{cell}\n", **HOME)
    advice = re.findall(r"perhaps (.*?)\)", load.said("WARNING")[0])
    assert advice == ["--column closes=appointment"] * is_advised
    status = cli("inspect", "source.csv", *shlex.split("--column closes=appointment"))[0]
    assert (status == 0) == is_advised


def test_an_unknown_demand_is_warned_of_in_a_fenced_table(load):
    day = load("```csv\nx,y,demand\n1,1,N/A\n2,2,3\n```\n", **HOME)
    assert [order.demand for order in day.orders] == [0, 3]
    assert load.said("WARNING") == ["Orders: a demand of N/A counts as 0, in 1 rows"]


def test_whole_numbers_are_not_offered_as_positions(load):
    with pytest.raises(InputError, match="Addresses are not looked up") as caught:
        load("order,street,account,fax\na,1 Oak Rd,301,5550101\nb,2 Oak Rd,417,5550102\n")
    assert "=account" not in str(caught.value)


def test_a_further_window_with_no_start_does_not_open_the_whole_morning(load):
    day = load("x,y,window,last\n1,1,9:00-10:00,11:00\n", columns={"closes2": "last"}, **HOME)
    assert (day.orders[0].opens, day.orders[0].closes) == (540, 660)


def test_a_saved_mapping_reads_tomorrows_table_with_no_guessing(load, cli):
    Path("a.csv").write_text('lat,lon,"Q ""x""",from,to,Floor\n48.2,16.3,4,28800,36000,2\n')
    options = "--depot", "48.2,16.4", "--column", 'demand=Q "x"', "--save-mapping", "m.toml"
    status, shown, _ = cli("inspect", "a.csv", *options)
    assert status == 0
    assert re.search(r"from +opens +08:00", shown)
    tomorrow = 'to,weight,from,"Q ""x""",lon,lat,Floor\n900,70,600,5,16.3,48.2,1\n'
    [order] = load(tomorrow, mapping="m.toml", depot="48.2,16.4").orders
    assert (order.demand, order.opens, order.closes) == (5, 10, 15)
    assert "columns: weight, Floor in" in load.said("WARNING")[0]
    with pytest.raises(InputError, match="takes opens from a column from, and there is none"):
        load(tomorrow.replace("from", "start"), mapping="m.toml")


def test_a_mappings_units_overrule_the_headers_and_a_result_checks_by_it(cli):
    Path("a.csv").write_text('where,stop (min)\n"16.3, 48.2",120\n')
    Path("m.toml").write_text(
        'format = 1\n[orders]\nwhere = { field = "position", unit = "lon,lat" }\n'
        '"stop (min)" = { field = "service", unit = "s" }\n'
    )
    [order] = read("a.csv", mapping="m.toml").orders
    assert (order.x, order.y, order.service) == (16.3, 48.2, 2)
    assert (
        cli("solve", "a.csv", "--mapping", "m.toml", "--iterations", 5, "--out", "r.json")[0] == 0
    )
    assert cli("check", "a.csv", "r.json")[0] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2\n", "mapping format 2 is unknown"),
        ("format = 1\n[order\n", "no mapping file"),
        ("format = 1\n[parcels]\n", "parcels is not one of the tables"),
        ('format = 1\n[orders]\nx = "east"\n', "east is not one of"),
        ("format = 1\n[orders]\nx = 3\n", "write it like"),
        ('format = 1\n[orders]\nx = "x"\ny = "x"\n', "gives the field x to x and y"),
        ('format = 1\n[orders]\nx = { field = "demand", unit = "h" }\n', "one of kg, g"),
    ],
)
def test_a_faulty_mapping_gets_a_clear_message(load, text, message):
    with pytest.raises(InputError, match=message):
        load("x,y\n1,1\n", mapping=text)


BAD = (
    "id,lat,lon,weight,opens,closes\n"
    "a,48.21,16.37,1,8,12\nb,0,0,1,8,12\nc,48.23,16.41,heavy,8,12\nd,48.2,,1,8,12\n"
    "e,48.22,16.3,1,soon,12\nf,48.24,16.35,1,9,13\na,48.25,16.36,1,8,12\n,48.2,16.31,1,8,12\n"
    "g,48.2,16.32,1,8,12,extra\n"
)


def test_bad_rows_are_reported_together(load):
    with pytest.raises(InputError) as caught:
        load(BAD, depot="48.2,16.36")
    assert re.findall(r"line (\d):", str(caught.value)) == [*"34568"]
    assert "lines 9, 10. 7 of 9 rows cannot be used. --skip-bad-rows plans the other 2" in str(
        caught.value
    )


def test_bad_rows_can_be_skipped_and_are_then_rejected(load):
    day = load(BAD, depot="48.2,16.36", skip_bad_rows=True)
    assert [(order.id, order.opens) for order in day.orders] == [("a", 480), ("f", 540)]
    reasons = {entry.order: entry.reason for entry in solve(day, iterations=5).rejected}
    assert [*reasons] == ["b", "c", "d", "e", "a#2", "line 9", "g"]
    assert reasons["c"].startswith("line 4 is skipped: column weight: 'heavy' is not a number")


def test_a_skipped_row_keeps_its_row_of_the_matrix_and_takes_its_partner_along(load):
    orders = "id,type,pair,service\np,pickup,1,x\nd,delivery,1,1\nq,delivery,,1\n"
    matrix = "0,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0\n"
    day = load(orders, distances=matrix, skip_bad_rows=True)
    assert [(order.id, order.place) for order in day.orders] == [("q", 3)]
    assert [entry.order for entry in solve(day, iterations=5).rejected] == ["p", "d"]


def test_bad_vehicles_are_reported_together_and_never_skipped(load):
    with pytest.raises(InputError, match=r"line 2.*line 4.*2 of 3 rows cannot be used$"):
        load("x,y\n1,1\n", vehicles="id,capacity\nu,big\nv,3\nw,?\n", skip_bad_rows=True, **HOME)


@pytest.mark.parametrize(
    ("header", "cells", "day"),
    [
        ("Wochentag", ["Montag", "Mittwoch", "Montag"], "mon"),
        ("visit date", ["2031-05-06", "2031-05-07", "2031-05-06"], "2031-05-06"),
        ("opens", ["2031-05-06 22:00", "2031-05-07 9:00", "2031-05-07 1:00"], "2031-05-06"),
        ("day", ["1", "2", "1"], "1"),
        ("days", ["Mon-Fri", "Mon", "Tue"], "Tue"),
        ("Tage", ["Mo bis Mi", "Do", "Mo Di"], "2031-05-06"),
        ("dias", ["terça-feira", "quarta-feira", "segunda a sexta"], "Tue"),
        ("date", ["2031-05-06", "2031-05-07", "Tue"], "Tuesday"),
        ("window", [f"2031-05-0{d} 8:00 - 2031-05-0{d} 9:00" for d in (6, 7, 6)], "2031-05-06"),
    ],
)
def test_several_days_are_said_to_be_so_and_one_can_be_chosen(load, header, cells, day):
    orders = f"id,x,y,{header}\n" + "".join(f"o{k},1,{k},{c}\n" for k, c in enumerate(cells))
    load(orders, **HOME)
    assert f"{header} holds several days" in load.said("WARNING")[0]
    assert [order.id for order in load(orders, day=day, **HOME).orders] == ["o0", "o2"]
    assert not load.said("WARNING")
    with pytest.raises(InputError, match="but not Sun"):
        load(orders, day="Sun", **HOME)


def test_a_row_whose_day_is_unclear_is_planned_with_a_warning(load):
    day = load("id,x,y,days\na,1,1,Mon\nb,1,2,daily\nc,1,3,Tue\n", day="Tue", **HOME)
    assert [order.id for order in day.orders] == ["b", "c"]
    assert "days is daily" in load.said("WARNING")[0]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (("closed on", "Mon", "Tue"), "no column holds days"),
        (("date", "2031-05-06", "2031-05-13"), "may be 2031-05-06, 2031-05-13"),
    ],
)
def test_a_weekday_is_not_chosen_by_a_guess(load, column, message):
    with pytest.raises(InputError, match=message):
        load("x,y,{}\n1,1,{}\n1,2,{}\n".format(*column), day="Tue", **HOME)


def test_several_days_are_named_before_the_ids_that_they_repeat(load, caplog):
    with pytest.raises(InputError, match="already used"):
        load("id,x,y,day\na,1,1,Mon\na,1,1,Tue\n", **HOME)
    assert "--day Mon" in caplog.text


def test_dates_decide_before_weekdays(load):
    orders = "id,x,y,weekday,date\na,1,1,Tue,2031-05-06\nb,1,2,Tue,2031-05-13\n"
    assert [order.id for order in load(orders, day="2031-05-13", **HOME).orders] == ["b"]


def test_each_day_may_have_its_own_depot(load):
    orders = "id,x,y,day\ndepot,0,0,Mon\na,1,1,Mon\ndepot,5,5,Tue\nb,1,1,Tue\n"
    assert [vehicle.x for vehicle in load(orders, day="Tue").vehicles] == [5]


def test_the_weekdays_of_vehicles_get_a_warning(load):
    load("x,y\n1,1\n", vehicles="id,capacity,Day\nu,1,Mon\nv,1,Tue\n", **HOME)
    assert "Day in the vehicles" in load.said("WARNING")[-1]


@pytest.mark.parametrize(
    ("first", "size", "places"),
    [("", 4, [1, 3]), ("", 3, [1, 2]), ("h,0,Tue\n", 4, [1, 3]), ("depot,0,\n", 4, [1, 3])],
)
def test_a_matrix_may_list_all_days_or_the_chosen_one(load, tmp_path, first, size, places):
    rows = (",".join(str(7 * abs(i - j)) for j in range(size)) for i in range(size))
    (matrix := tmp_path / "legs.csv").write_text("\n".join(rows))
    orders = f"id,demand,day\n{first}a,1,Mon\nb,1,Tue\nc,1,Mon\n"
    assert [order.place for order in load(orders, distances=matrix, day="Mon").orders] == places


def test_degrees_with_the_longitude_first_are_not_advised_as_a_plane(load):
    with pytest.raises(InputError, match=r"lon=经度.*lat=纬度.*which of the two"):
        load("id,经度,纬度\na,116.4012,39.9011\nb,116.4213,39.9214\n")


def test_a_result_of_the_release_is_checked_by_its_reading_of_the_tables(cli):
    folder = STORED / "tables-0.2.0"
    assert cli("check", folder / "orders.csv", folder / "result.json")[0] == 0
    options = {"vehicles": folder / "fleet.csv", "depot": "48.3,16.26"}
    day = read(folder / "orders.csv", **options)
    assert [vehicle.id for vehicle in day.vehicles] == ["W-2"]
    assert check(day, Result.read(folder / "result.json")) == []
    mapped = read(folder / "orders.csv", mapping=STORED / "mapping-1.toml", **options)
    assert mapped.digest == day.digest
