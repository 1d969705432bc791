"""One clean day in many disguises at once: each gives that day, or a refusal with its cause."""

import csv
import datetime
import io
import random
from pathlib import Path

import openpyxl
import pytest
import xlwt

from gpu_dvrp import InputError, Instance, Order, Travel, Vehicle, read, solve

ORDERS = [
    Order("A1", 4.8312, 45.7611, demand=400, service=6, opens=480, closes=720),
    Order("B2", 4.8655, 45.7423, demand=1500, service=12, opens=600, closes=780),
    Order("C3", 4.8841, 45.7834, demand=250, service=30, opens=780, closes=1020),
    Order("D4", 4.8017, 45.7302, demand=900, service=6, opens=480, closes=1020),
]
VAN = Vehicle("van", 4.8501, 45.7502, capacity=2000, count=2, opens=420, closes=1080)
HEADERS = {
    "id": ["id", "Order Ref", "order_code", "Auftrag", "N° commande ID"],
    "lat": ["lat", "customer latitude", "Breitengrad", "drop lat", "Latitud"],
    "lon": ["lon", "customer longitude", "Längengrad", "drop lng", "Longitud"],
    "point": ["coordinates", "GPS position", "delivery location"],
    "demand": ["demand", "total weight", "Needed Amount", "Gesamtgewicht", "poids", "peso"],
    "service": ["service", "unloading time", "Entladezeit", "temps de service", "stop duration"],
    "opens": [
        "opens",
        "delivery window start",
        "time window from",
        "Lieferzeit von",
        "hora inicio",
    ],
    "closes": ["closes", "delivery window end", "time window to", "Lieferzeit bis", "heure de fin"],
    "window": ["window", "delivery slot", "Zeitfenster", "créneau horaire"],
    "reveal": ["created at", "placement time", "order time"],
    "vehicle": ["id", "vehicle code", "Kennzeichen", "truck"],
    "capacity": ["capacity", "vehicle max weight", "Nutzlast", "charge utile", "capacidad"],
    "count": ["count", "number of vehicles", "Anzahl"],
    "shift": ["shift", "working hours", "horaires"],
}
CASES = [str, str.upper, lambda h: h.replace(" ", "_"), lambda h: h.title().replace(" ", "")]
MIDNIGHT = datetime.datetime(2026, 5, 21, tzinfo=datetime.UTC)
TIMES = {
    "clock": lambda m: f"{m // 60}:00",
    "half days": lambda m: f"{(m // 60 - 1) % 12 + 1}:00 {'PM' if m >= 720 else 'AM'}",
    "hours": lambda m: str(m // 60),
    "hhmm": lambda m: f"{m // 60:02}00",
    "french": lambda m: f"{m // 60}h",
    "dated": lambda m: f"21.05.2026 {m // 60}:00",
    "unix": lambda m: str(int(MIDNIGHT.timestamp()) + 60 * m),
}


def disguised(rng):
    """The two tables as rows, and the options that they need."""
    case, time = rng.choice(CASES), TIMES[rng.choice(list(TIMES))]

    def title(field, unit=""):
        return case(rng.choice(HEADERS[field])) + unit

    (load, kilos), (room, capacity) = (
        rng.choice([(" (kg)", 1), (" (t)", 1000), ("_kg", 1)]) for _ in "ab"
    )
    stay, minutes = rng.choice([("", 1), (" (s)", 1 / 60), (" [h]", 60), ("_min", 1)])
    has_depot_row = rng.random() < 0.5
    rows = list(ORDERS)
    if has_depot_row:
        rows.insert(rng.randrange(5), Order("Depot", VAN.x, VAN.y))

    def timed(value):
        return [value(o) if o.demand else "" for o in rows]

    columns = {
        title("id"): [o.id for o in rows],
        title("demand", load): [o.demand / kilos for o in rows],
        title("service", stay): [round(o.service / minutes, 6) for o in rows],
        "Address": [f"{k}, rue de l'Été" for k in range(len(rows))],
        "Phone number": [f"06{k}1223344" for k in range(len(rows))],
    }
    if rng.random() < 0.3:
        columns[title("point")] = [f"{o.y}, {o.x}" for o in rows]
    else:
        columns |= {title("lat"): [o.y for o in rows], title("lon"): [o.x for o in rows]}
    if rng.random() < 0.4:
        columns[title("window")] = timed(lambda o: f"{time(int(o.opens))} - {time(int(o.closes))}")
    else:
        columns[title("opens")] = timed(lambda o: time(int(o.opens)))
        columns[title("closes")] = timed(lambda o: time(int(o.closes)))
    if rng.random() < 0.4:
        placed = "2026-05-20 16:20" if ":" in time(0) else ""
        columns[title("reveal")] = timed(lambda o: placed)
    shift = TIMES[rng.choice(["clock", "hours", "hhmm"])]
    fleet = {
        title("vehicle"): ["van"],
        title("capacity", room): [VAN.capacity / capacity],
        title("count"): [2],
        title("shift"): [f"{shift(420)}-{shift(1080)}"],
    }
    options = {}
    if not has_depot_row and rng.random() < 0.5:
        fleet |= {case("depot latitude"): [VAN.y], case("depot longitude"): [VAN.x]}
    elif not has_depot_row:
        options["depot"] = f"{VAN.y},{VAN.x}"
    tables = []
    for table in columns, fleet:
        names = rng.sample(list(table), len(table))
        heading = rng.choice([[], [["Deliveries for Thursday"], []]])
        tables.append([*heading, names, *zip(*(table[name] for name in names), strict=True)])
    return tables, options, kilos


def saved(tables, rng):
    kind = rng.choice(["csv", "csv", "xlsx", "xls"])
    sheets = rng.sample(list(zip(("Stops", "Blatt2"), tables, strict=True)), 2)
    if kind == "xlsx":
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets:
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
    elif kind == "xls":
        book = xlwt.Workbook()
        for name, rows in sheets:
            sheet = book.add_sheet(name)
            for line, row in enumerate(rows):
                for column, value in enumerate(row):
                    sheet.write(line, column, value)
    else:
        delimiter, encoding = rng.choice(",;\t"), rng.choice(["utf-8", "utf-16", "cp1252"])
        for name, rows in zip(("orders.csv", "fleet.csv"), tables, strict=True):
            mark, text = "," if delimiter == ";" else ".", io.StringIO()
            cells = (
                [f"{c:g}".replace(".", mark) if isinstance(c, float) else c for c in r]
                for r in rows
            )
            csv.writer(text, delimiter=delimiter).writerows(cells)
            Path(name).write_bytes(text.getvalue().encode(encoding))
        return "orders.csv", "fleet.csv"
    book.save(f"day.{kind}")
    return f"day.{kind}", f"day.{kind}"


def essence(day, kilos=1):
    orders = [(o.x, o.y, o.demand * kilos, o.service, o.opens, o.closes) for o in day.orders]
    vans = [(v.x, v.y, v.capacity * kilos, v.count, v.opens, v.closes) for v in day.vehicles]
    return [value for thing in (*orders, *vans) for value in thing]


@pytest.mark.parametrize("block", range(4))
def test_a_disguised_day_is_the_clean_one_or_is_refused(cli, block):
    clean, refused = Instance(ORDERS, [VAN], Travel(speed=0.5, geographic=True)), []
    for seed in range(100 * block, 100 * block + 100):
        rng = random.Random(seed)
        tables, options, kilos = disguised(rng)
        orders, fleet = saved(tables, rng)
        try:
            day = read(orders, vehicles=fleet, **options)
        except InputError as error:
            refused.append((seed, error.line, error.cause))
            continue
        assert essence(day, kilos) == pytest.approx(essence(clean)), (seed, tables)
        assert ([o.id for o in day.orders], day.slices) == (["A1", "B2", "C3", "D4"], None), (
            seed,
            tables,
        )
    assert all(line for _, line, _ in refused)
    assert len(refused) <= 5, refused
    assert solve(day, iterations=200).distance == pytest.approx(
        solve(clean, iterations=200).distance
    )
