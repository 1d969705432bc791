"""The columns of each kind of table, in the order in which they are matched to headers.

A field of Order or Vehicle brings its own headers. Only its rank is given here, and one that is
not listed comes last. The other columns exist only in tables.
"""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import NamedTuple

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import UNRELATED, Unit, declared
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.vehicle import Vehicle

NUMBER, TIME, DURATION, SPAN, POINT, TEXT, KEY = "number time duration span point text key".split()
RATE = "rate"  # a number, perhaps with the sign of a currency and a unit, as in €30/h
YES_NO = "yes or no"
IGNORE = "ignore"  # in place of a field, for columns that the user leaves out
SKILL = "skill:"  # before its name, the field of a column that says yes or no to one skill
CURRENCIES = "$€£ "


class ColumnSpec(NamedTuple):
    """What a column holds, and the parts of `Headers` by which it is recognised."""

    holds: str
    names: str = ""
    topics: str = ""
    unless: str = ""
    pattern: str = ""
    is_optional: bool = False  # it takes no column that a plain day's field could have
    hint: str = ""  # a pattern for whole headers that are taken if nothing better is found


Vocabulary = Mapping[str, ColumnSpec]
OWNERS = {"orders": Order, "vehicles": Vehicle}
_HOLDS = {Unit.TIME: TIME, Unit.DURATION: DURATION, Unit.MONEY_PER_TIME: RATE}
_HOLDS |= dict.fromkeys([Unit.YES_NO, Unit.TEXT, Unit.ID, Unit.NAMES], TEXT)
_OPENS = (
    "opens open? twstart timewindowstart windowstart readytime ready? earliest earliesttime"
    " starttime start? from? timefrom opening openingtime opentime twearly twopen twfrom"
)
_CLOSES = (
    "closes close? twend timewindowend windowend duedate duetime due latest latesttime deadline"
    " endtime end? to? until timeto closing closingtime closetime twlate twclose twto"
)
_NO_TIME = f"{UNRELATED} lat lon x y travel duration distance depot overtime"
_POINT = "coordinates coords latlon latlng latlong lonlat lnglat gps? location? position? xy?"


def _declared(table: str, *names: str) -> dict[str, ColumnSpec]:
    """The columns of these declared fields, or with no names of all that have headers."""
    entries, columns = declared(OWNERS[table]), {}
    for name in names or entries:
        if headers := (entry := entries[name]).headers:
            holds = TEXT if headers.has_words else _HOLDS.get(entry.unit, NUMBER)
            columns[name] = ColumnSpec(
                holds, *headers[:4], is_optional=not entry.plain, hint=headers.hint
            )
    return columns


def _position(unless: str, **more: str) -> dict[str, ColumnSpec]:
    names = {
        "x": "x xcoord xcoordinate coordx posx xpos easting",
        "y": "y ycoord ycoordinate coordy posy ypos northing",
        "lat": "lat latitude breite breitengrad latitud",
        "lon": "lon lng long? longitude lange langengrad longitud",
    }
    others = {"x": "y", "y": "x", "lat": "lon", "lon": "lat"}
    return {
        axis: ColumnSpec(
            NUMBER, f"{own} {more.get(axis, '')}", axis, f"{unless} {others[axis]} time"
        )
        for axis, own in names.items()
    } | {"place": ColumnSpec(TEXT, "place matrixindex matrixrow locationindex")}


_DEPOT_POSITION = _position(
    "last",
    x="depotx startx",
    y="depoty starty",
    lat="depotlat depotlatitude startlat",
    lon="depotlon depotlng depotlongitude startlon startlng",
)
ORDERS: Vocabulary = (
    _position("depot")
    | {
        "id": ColumnSpec(
            KEY,
            "id orderid order orderno ordernumber jobid job stopid customerid? custno ref?"
            " reference? name? customer? customername? stop? no? nr? number? node? client? kunde?"
            " cliente? klant? auftrag? commande? pedido? ordine?",
            "id+order id name",
            f"{UNRELATED} vehicle depot time pieces pallets weight kind",
        ),
        **_declared("orders", "demand", "service"),
        "opens": ColumnSpec(
            TIME,
            f"{_OPENS} orderstarttime deliverystart deliveryfrom earliestarrival",
            "first",
            f"{_NO_TIME} last",
        ),
        "closes": ColumnSpec(
            TIME,
            f"{_CLOSES} orderendtime deliveryend deliveryto latestarrival",
            "last",
            f"{_NO_TIME} first soft",
        ),
        "window": ColumnSpec(
            SPAN, "window timewindow tw deliverywindow", "time first last", f"{_NO_TIME} placed"
        ),
        **_declared("orders", "reveal"),
        "position": ColumnSpec(POINT, _POINT, "*", "depot"),
    }
    | {f"depot_{a}": ColumnSpec(NUMBER, "", f"depot+{a}", "last") for a in ("x", "y", "lat", "lon")}
)
VEHICLES: Vocabulary = _DEPOT_POSITION | {
    "id": ColumnSpec(
        KEY,
        "id vehicleid vehicle name vehiclename truck van plate",
        "id+vehicle id name vehicle",
        f"{UNRELATED} depot time capacity weight count speed most",
    ),
    **_declared("vehicles", "capacity"),
    "depot": ColumnSpec(
        TEXT,
        "depot assigneddepot depotid depotname home base",
        "depot",
        "lat lon x y time last capacity",
    ),
    "opens": ColumnSpec(
        TIME, f"shiftstart shiftfrom vehiclestart {_OPENS}", "first", f"{_NO_TIME} last"
    ),
    "closes": ColumnSpec(
        TIME, f"shiftend shiftto vehicleend {_CLOSES}", "last", f"{_NO_TIME} first soft"
    ),
    "window": ColumnSpec(SPAN, "shift? window timewindow hours? workinghours?", "time", _NO_TIME),
    **_declared("vehicles", "count", "fixed_cost", "max_duration", "reload"),
    "speed": ColumnSpec(NUMBER, "speed", "speed", "most"),
    "position": ColumnSpec(POINT, _POINT, "*", "last"),
}
DEPOTS: Vocabulary = _DEPOT_POSITION | {
    "id": ColumnSpec(
        KEY,
        "id name depot depotid depotname",
        "id name depot",
        f"{UNRELATED} lat lon x y time capacity",
    ),
    "opens": ColumnSpec(TIME, _OPENS, "first", f"{UNRELATED} lat lon x y last"),
    "closes": ColumnSpec(TIME, _CLOSES, "last", f"{UNRELATED} lat lon x y first"),
    "window": ColumnSpec(SPAN, "window? hours?", "time"),
    "position": ColumnSpec(POINT, _POINT, "*"),
}

MORE_WINDOWS, MORE_BREAKS, MORE_LOADS = ("2", "3", "4"), ("", "2", "3"), ("2", "3", "4")


_optional = partial(ColumnSpec, is_optional=True)


def _hours(prefix: str, suffix: str, topic: str, unless: str, pattern: str = "") -> Vocabulary:
    """The columns opens, closes and window of a break, a pick-up or another window."""
    needs = f"{topic}+" if topic else ""
    unless += " lat lon x y duration distance depot"
    return {
        f"{prefix}opens{suffix}": _optional(TIME, "", f"{needs}first", f"{unless} last", pattern),
        f"{prefix}closes{suffix}": _optional(
            TIME, "", f"{needs}last", f"{unless} first soft", pattern
        ),
        f"{prefix}window{suffix}": _optional(SPAN, "", topic or "time", unless, pattern),
    }


def _of_origin(name: str) -> ColumnSpec:
    """The column of an order's field for the pick-up of a shipment that has one row."""
    own = _declared("orders", name)[name]
    topics = " ".join(f"origin+{needed}" for needed in own.topics.split())
    return own._replace(names="", topics=topics, unless=own.unless.replace("origin", ""))


def _numbered(number: str) -> str:
    """The pattern for a header with this number, or with none."""
    if not number:
        return "^[^2-9]*$"
    return rf"(?<!\d){number}(?!\d)" + ("|second|alt" if number == "2" else "")


_OPTIONAL_FOR_ORDERS = {
    "kind": _optional(TEXT, "", "order+kind stop+kind kind", "vehicle depot"),
    "pair": _optional(
        TEXT, "pair pairid pairedwith partner link linkid linkedto", "pair+id", "time"
    ),
    **_declared("orders", "pickup", "skills"),
    "vehicle_kind": _optional(TEXT, "", "vehicle+kind"),
    **_declared("orders", "vehicles", "release", "setup", "priority", "prize"),
    **{
        f"origin_{a}": _optional(NUMBER, "", f"origin+{a}", "time")
        for a in ("x", "y", "lat", "lon")
    },
    "origin_place": _optional(TEXT, "pickupplace originplace pickupindex originindex"),
    "origin_service": _optional(DURATION, "", "origin+service origin+duration", "first last"),
    **{f"origin_{name}": _of_origin(name) for name in ("late_after", "lateness_cost")},
    **_hours("origin_", "", "origin", UNRELATED),
    **{
        k: f
        for n in MORE_WINDOWS
        for k, f in _hours("", n, "", f"{UNRELATED} origin", _numbered(n)).items()
    },
    **{f"{name}{n}": _optional(NUMBER) for name in ("demand", "pickup") for n in MORE_LOADS},
    "capacity": _optional(
        NUMBER, hint="(vehicle |truck )?capacity( [a-z0-9]+)?"
    ),  # of all vehicles
    "matrix_label": _optional(TEXT),
    "day": _optional(TEXT),
}
_OPTIONAL_FOR_VEHICLES = {
    **_declared("vehicles", "skills"),
    "kind": _optional(TEXT, "", "vehicle+kind kind", "depot other"),
    **{
        k: f for n in MORE_BREAKS for k, f in _hours("break_", n, "break", "", _numbered(n)).items()
    },
    **{
        f"break{n}": _optional(DURATION, "", "break", "first last", _numbered(n))
        for n in MORE_BREAKS
    },
    **{f"end_{a}": _optional(NUMBER, "", f"last+{a}", "time") for a in ("x", "y", "lat", "lon")},
    **_declared("vehicles", "end_place"),
    "end_depot": _optional(TEXT, "", "last+depot", "time lat lon x y"),
    **_declared("vehicles", "returns", "speed_factor"),
    "durations": _optional(TEXT, "durations durationmatrix timematrix"),
    "distances": _optional(TEXT, "distances distancematrix"),
    **_declared("vehicles", "overtime_cost", "driving_cost", "distance_cost", "time_cost"),
    **_declared("vehicles", "max_distance"),
    **_declared("vehicles", "max_stops", "max_driving", "max_elapsed", "max_reloads"),
    **{f"capacity{n}": _optional(NUMBER) for n in MORE_LOADS},
    "profile": _optional(TEXT),
    "available": _optional(
        YES_NO, hint="(is )?(avail|dispon|verfug|a[ck]?ti[vf]|in service)[a-z]*"
    ),
}
PLAIN = {"orders": ORDERS, "vehicles": VEHICLES, "depots": DEPOTS}
TABLES: dict[str, Vocabulary] = {
    "orders": {**ORDERS, **_OPTIONAL_FOR_ORDERS, **_declared("orders")},
    "vehicles": {**VEHICLES, **_OPTIONAL_FOR_VEHICLES, **_declared("vehicles")},
    "depots": DEPOTS,
}


def require_field(name: str, tables: Iterable[str], where: str = "") -> None:
    known = {field: None for table in tables for field in TABLES[table]}
    if name not in (*known, IGNORE) and not (name.startswith(SKILL) and name != SKILL):
        raise InputError(f"{where}{name} is not one of {', '.join(known)}, {SKILL}NAME, {IGNORE}")


# What a column that is not used may state, in any table or in one kind.
CONSTRAINTS = {
    "breaks": "break",
    "paired pick-ups and deliveries": "pair order+kind origin+lat origin+lon",
    "a limit on distance": "most+distance",
    "matching of orders and vehicles": "skill vehicle+kind",
    "priorities": "priority",
    "lateness at a price": "soft+last",
    "overtime": "overtime",
}
CONSTRAINTS_IN = {
    "orders": {
        "matching of orders and vehicles": "vehicle depot",
        "paired pick-ups and deliveries": "origin",
    },
    "vehicles": {
        "routes that end elsewhere": "last+lat last+lon last+x last+y last+depot",
        "a limit on stops": "most+stop most+order",
        "costs for distance or time": "money",
        "a limit on distance": "distance",
        "a limit of another kind": "most count available",
    },
    "depots": {"a depot's capacity": "capacity"},
}
