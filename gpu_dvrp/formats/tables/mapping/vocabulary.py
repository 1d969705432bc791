"""The fields of each kind of table: their usual names, and the topics that a longer header has."""

from collections.abc import Mapping
from typing import NamedTuple

NUMBER, TIME, DURATION, SPAN, POINT, TEXT, KEY = "number time duration span point text key".split()


class Field(NamedTuple):
    holds: str
    names: str  # whole headers, the likeliest first; one that ends in ? needs fitting cells
    topics: str = ""  # alternatives, each of which joins with + the topics that it needs
    unless: str = ""
    is_further: bool = False  # it takes no column that a plain day's field could have
    mark: str = ""  # a pattern that a header needs beside the topics


Vocabulary = Mapping[str, Field]
_NEVER = "money other break"
_OPENS = (
    "opens open? twstart timewindowstart windowstart readytime ready? earliest earliesttime"
    " starttime start? from? timefrom opening openingtime opentime twearly twopen twfrom"
)
_CLOSES = (
    "closes close? twend timewindowend windowend duedate duetime due latest latesttime deadline"
    " endtime end? to? until timeto closing closingtime closetime twlate twclose twto"
)
_NO_TIME = f"{_NEVER} lat lon x y travel duration distance depot"
_POINT = "coordinates coords latlon latlng latlong lonlat lnglat gps? location? position? xy?"


def _position(unless: str, **more: str) -> dict[str, Field]:
    names = {
        "x": "x xcoord xcoordinate coordx posx xpos easting",
        "y": "y ycoord ycoordinate coordy posy ypos northing",
        "lat": "lat latitude breite breitengrad latitud",
        "lon": "lon lng long? longitude lange langengrad longitud",
    }
    others = {"x": "y", "y": "x", "lat": "lon", "lon": "lat"}
    return {
        axis: Field(NUMBER, f"{own} {more.get(axis, '')}", axis, f"{unless} {others[axis]} time")
        for axis, own in names.items()
    } | {"place": Field(TEXT, "place matrixindex matrixrow locationindex")}


_AT_HOME = _position(
    "last",
    x="depotx startx",
    y="depoty starty",
    lat="depotlat depotlatitude startlat",
    lon="depotlon depotlng depotlongitude startlon startlng",
)
ORDERS: Vocabulary = (
    _position("depot")
    | {
        "id": Field(
            KEY,
            "id orderid order orderno ordernumber jobid job stopid customerid? custno ref?"
            " reference? name? customer? customername? stop? no? nr? number? node? client? kunde?"
            " cliente? klant? auftrag? commande? pedido? ordine?",
            "id+order id name",
            f"{_NEVER} vehicle depot time pieces pallets weight kind",
        ),
        "demand": Field(
            NUMBER,
            "demand weight quantity qty load? size? amount? volume orderwt orderweight kg units?"
            " pallets parcels",
            "load weight needed+amount pieces pallets volume order+amount",
            f"{_NEVER} most capacity time duration vehicle id kind",
        ),
        "service": Field(
            DURATION,
            "service? servicetime serviceduration duration stoptime dwell dwelltime unloadtime",
            "service stop+time stop+duration duration",
            f"{_NEVER} first last travel most kind id lat lon",
        ),
        "opens": Field(
            TIME,
            f"{_OPENS} orderstarttime deliverystart deliveryfrom earliestarrival",
            "first",
            f"{_NO_TIME} last",
        ),
        "closes": Field(
            TIME,
            f"{_CLOSES} orderendtime deliveryend deliveryto latestarrival",
            "last",
            f"{_NO_TIME} first",
        ),
        "window": Field(
            SPAN, "window timewindow tw deliverywindow", "time first last", f"{_NO_TIME} placed"
        ),
        "reveal": Field(
            TIME,
            "reveal revealtime revealed availtime availabletime ordertime orderedat received?"
            " receivedat createdat requesttime release? releasetime",
            "placed order+time",
            f"{_NO_TIME} first last service origin",
        ),
        "position": Field(POINT, _POINT, "*", "depot"),
    }
    | {f"depot_{a}": Field(NUMBER, "", f"depot+{a}", "last") for a in ("x", "y", "lat", "lon")}
)
VEHICLES: Vocabulary = _AT_HOME | {
    "id": Field(
        KEY,
        "id vehicleid vehicle name vehiclename truck van plate",
        "id+vehicle id name vehicle",
        f"{_NEVER} depot time capacity weight count speed most",
    ),
    "capacity": Field(
        NUMBER,
        "capacity vehiclecapacity cap maxload maxweight payload",
        "capacity most+weight most+load most+pieces most+pallets most+volume weight load pallets"
        " volume",
        f"{_NEVER} time duration distance",
    ),
    "depot": Field(
        TEXT,
        "depot assigneddepot depotid depotname home base",
        "depot",
        "lat lon x y time last capacity",
    ),
    "opens": Field(
        TIME, f"shiftstart shiftfrom vehiclestart {_OPENS}", "first", f"{_NO_TIME} last"
    ),
    "closes": Field(TIME, f"shiftend shiftto vehicleend {_CLOSES}", "last", f"{_NO_TIME} first"),
    "window": Field(SPAN, "shift? window timewindow hours? workinghours?", "time", _NO_TIME),
    "count": Field(
        NUMBER,
        "count amount number quantity qty vehicles numvehicles available? anzahl aantal nombre?"
        " cantidad",
        "count+vehicle count+available available+vehicle",
        f"{_NEVER} time capacity",
    ),
    "fixed_cost": Field(NUMBER, "fixedcost cost fixed vehiclecost", "fixed+money", "distance time"),
    "max_duration": Field(
        DURATION,
        "maxduration maxtime maxtripduration maxtriptime maxrouteduration",
        "most+duration most+travel+time",
        _NEVER,
    ),
    "reload": Field(
        TEXT,
        "reload reloadtime reloads reloading turnaround multitrip",
        "reload+time reload+duration",
    ),
    "speed": Field(NUMBER, "speed", "speed", "most"),
    "position": Field(POINT, _POINT, "*", "last"),
}
DEPOTS: Vocabulary = _AT_HOME | {
    "id": Field(
        KEY,
        "id name depot depotid depotname",
        "id name depot",
        f"{_NEVER} lat lon x y time capacity",
    ),
    "opens": Field(TIME, _OPENS, "first", f"{_NEVER} lat lon x y last"),
    "closes": Field(TIME, _CLOSES, "last", f"{_NEVER} lat lon x y first"),
    "window": Field(SPAN, "window? hours?", "time"),
    "position": Field(POINT, _POINT, "*"),
}

MORE_WINDOWS, MORE_BREAKS, MORE_LOADS = ("2", "3", "4"), ("", "2", "3"), ("2", "3", "4")


def _further(
    holds: str, names: str = "", topics: str = "", unless: str = "", mark: str = ""
) -> Field:
    return Field(holds, names, topics, unless, is_further=True, mark=mark)


def _hours(prefix: str, suffix: str, topic: str, unless: str, mark: str = "") -> dict[str, Field]:
    needs, unless = f"{topic}+" * bool(topic), f"{unless} lat lon x y duration distance depot"
    return {
        f"{prefix}opens{suffix}": _further(TIME, "", f"{needs}first", f"{unless} last", mark),
        f"{prefix}closes{suffix}": _further(TIME, "", f"{needs}last", f"{unless} first", mark),
        f"{prefix}window{suffix}": _further(SPAN, "", topic or "time", unless, mark),
    }


def _numbered(number: str) -> str:
    return rf"(?<!\d){number}(?!\d)" + "|second|alt" * (number == "2") if number else "^[^2-9]*$"


_ORDERS_FURTHER = {
    "kind": _further(TEXT, "", "order+kind stop+kind kind", "vehicle depot"),
    "pair": _further(
        TEXT, "pair pairid pairedwith partner link linkid linkedto", "pair+id", "time"
    ),
    "pickup": _further(
        NUMBER,
        "",
        "origin+weight origin+load origin+pieces origin+pallets origin+volume origin+amount",
        f"{_NEVER} time duration id",
    ),
    "skills": _further(
        TEXT, "skills skill requiredskills requires requirements needs equipment tags"
    ),
    "vehicle_kind": _further(TEXT, "", "vehicle+kind"),
    "vehicles": _further(TEXT, "allowedvehicles allowedvehicle onlyvehicles requiredvehicle"),
    "release": _further(
        TIME,
        "release? releasetime releasedat readyatdepot depotready goodsready",
        "depot+placed depot+first+time",
    ),
    "setup": _further(DURATION, "setup setuptime parking parkingtime"),
    "priority": _further(TEXT, "", "priority", "time"),
    "prize": _further(NUMBER, "prize reward penalty droppenalty skippenalty unservedpenalty"),
    **{
        f"origin_{a}": _further(NUMBER, "", f"origin+{a}", "time") for a in ("x", "y", "lat", "lon")
    },
    "origin_place": _further(TEXT, "pickupplace originplace pickupindex originindex"),
    "origin_service": _further(DURATION, "", "origin+service origin+duration", "first last"),
    **_hours("origin_", "", "origin", _NEVER),
    **{
        k: f
        for n in MORE_WINDOWS
        for k, f in _hours("", n, "", f"{_NEVER} origin", _numbered(n)).items()
    },
    **{f"{name}{n}": _further(NUMBER) for name in ("demand", "pickup") for n in MORE_LOADS},
}
_VEHICLES_FURTHER = {
    "skills": _further(TEXT, "skills skill equipment features capabilities tags"),
    "kind": _further(TEXT, "", "vehicle+kind kind", "depot other"),
    **{
        k: f for n in MORE_BREAKS for k, f in _hours("break_", n, "break", "", _numbered(n)).items()
    },
    **{
        f"break{n}": _further(DURATION, "", "break", "first last", _numbered(n))
        for n in MORE_BREAKS
    },
    **{f"end_{a}": _further(NUMBER, "", f"last+{a}", "time") for a in ("x", "y", "lat", "lon")},
    "end_place": _further(TEXT, "endplace endindex endlocationindex"),
    "end_depot": _further(TEXT, "", "last+depot", "time lat lon x y"),
    "returns": _further(
        TEXT, "returns return returntodepot returnstodepot returntostart roundtrip"
    ),
    "speed_factor": _further(NUMBER, "speedfactor"),
    "durations": _further(TEXT, "durations durationmatrix timematrix"),
    "distances": _further(TEXT, "distances distancematrix"),
    "driving_cost": _further(NUMBER, "drivingcost drivingcostperhour costperdrivinghour"),
    "distance_cost": _further(
        NUMBER,
        "perkm permile kmcost",
        "money+distance money",
        "fixed",
        r"km|mile|kilomet|dist|\bmi\b",
    ),
    "time_cost": _further(
        NUMBER,
        "perhour wage hourlywage hourlyrate",
        "money",
        "fixed",
        r"hour|time|min|\bhr?\b|stunde",
    ),
    "max_distance": _further(NUMBER, "range maxkm maxmiles", "most+distance", "money"),
    "max_stops": _further(NUMBER, "", "most+stop most+order", "time duration"),
    "max_driving": _further(
        DURATION,
        "maxdriving maxdrivingtime maxdrivetime maxdrivinghours maxtraveltime maxdrivingduration",
    ),
    "max_elapsed": _further(
        DURATION,
        "maxelapsed maxelapsedtime maxshift maxshiftlength maxshiftduration maxshifttime maxhours"
        " maxworkingtime maxworkinghours maxworktime maxworkhours maxdutytime maxshifthours",
    ),
    "max_reloads": _further(NUMBER, "maxreloads"),
    **{f"capacity{n}": _further(NUMBER) for n in MORE_LOADS},
}
PLAIN = {"orders": ORDERS, "vehicles": VEHICLES, "depots": DEPOTS}
TABLES: dict[str, Vocabulary] = {
    "orders": {**ORDERS, **_ORDERS_FURTHER},
    "vehicles": {**VEHICLES, **_VEHICLES_FURTHER},
    "depots": DEPOTS,
}

# What a column that is not used may state, in any table or in one kind.
UNMODELLED = {
    "breaks": "break",
    "paired pick-ups and deliveries": "pair order+kind origin+lat origin+lon",
    "a limit on distance": "most+distance",
    "matching of orders and vehicles": "skill vehicle+kind",
    "priorities": "priority",
}
UNMODELLED_IN = {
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
