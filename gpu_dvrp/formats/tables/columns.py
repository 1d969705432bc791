"""Which header means which field."""

import re
import unicodedata
from collections.abc import Mapping

# For each field, its usual names, the likeliest first, in lower case and without punctuation.
_POSITION = {
    "x": "x xcoord xcoordinate coordx posx xpos easting",
    "y": "y ycoord ycoordinate coordy posy ypos northing",
    "lat": "lat latitude depotlat depotlatitude startlat breite breitengrad latitud",
    "lon": "lon lng long longitude depotlon depotlng depotlongitude startlon startlng lange"
    " langengrad longitud",
    "place": "place matrixindex matrixrow locationindex",
}
_OPENS = "opens open twstart timewindowstart windowstart readytime ready earliest earliesttime"
_OPENS += " starttime start from timefrom opening openingtime opentime twearly twopen twfrom"
_CLOSES = "closes close twend timewindowend windowend duedate duetime due latest latesttime"
_CLOSES += " deadline endtime end to until timeto closing closingtime closetime twlate twclose twto"
ORDERS = _POSITION | {
    "id": "id orderid order orderno ordernumber jobid job stopid customerid custno ref reference"
    " name customer customername stop no nr number",
    "demand": "demand weight quantity qty load size amount volume orderwt orderweight kg units"
    " pallets parcels",
    "service": "service servicetime serviceduration duration stoptime dwell dwelltime unloadtime",
    "opens": f"{_OPENS} orderstarttime deliverystart deliveryfrom earliestarrival",
    "closes": f"{_CLOSES} orderendtime deliveryend deliveryto latestarrival",
    "window": "window timewindow tw deliverywindow",
    "reveal": "reveal revealtime revealed availtime availabletime ordertime orderedat received"
    " receivedat createdat requesttime release releasetime",
}
VEHICLES = _POSITION | {
    "id": "id vehicleid vehicle name vehiclename truck van plate",
    "capacity": "capacity vehiclecapacity cap maxload maxweight payload",
    "depot": "depot assigneddepot depotid depotname home base",
    "x": f"{_POSITION['x']} depotx startx",
    "y": f"{_POSITION['y']} depoty starty",
    "opens": f"shiftstart shiftfrom vehiclestart {_OPENS}",
    "closes": f"shiftend shiftto vehicleend {_CLOSES}",
    "window": "shift window timewindow hours workinghours",
    "count": "count amount number quantity qty vehicles numvehicles available",
    "fixed_cost": "fixedcost cost fixed vehiclecost",
    "max_duration": "maxduration maxtime maxtripduration maxtriptime maxrouteduration",
    "reload": "reload reloadtime reloads reloading turnaround multitrip",
}
DEPOTS = _POSITION | {"id": "id name depot depotid depotname", "opens": _OPENS, "closes": _CLOSES}

MINUTES_IN = dict.fromkeys("s sec secs second seconds".split(), 1 / 60)
MINUTES_IN |= dict.fromkeys("min mins minute minutes".split(), 1.0)
MINUTES_IN |= dict.fromkeys("h hr hrs hour hours".split(), 60.0)
_OTHER_UNITS = "kg t lb lbs km m deg degrees units hhmm eur usd".split()
_UNMODELLED = {
    "breaks": "break|lunch",
    "paired pick-ups and deliveries": "pickup|pair|ordertype|shipment",
    "a limit on distance": "maxdist|range",
    "matching of orders and vehicles": "skill|frozen|profile|vehicletype|refrig",
    "priorities": "priority|preferred",
}


def words_of(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    plain = unicodedata.normalize("NFKD", spaced)
    return re.findall(
        r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c)).casefold()
    )


def unit_of(header: str) -> float:
    """Minutes for each unit of the time that a header such as "Service (s)" names."""
    words = words_of(header)
    return MINUTES_IN.get(words[-1], 1.0) if len(words) > 1 else 1.0


def match(
    headers: list[str], fields: Mapping[str, str], named: Mapping[str, str]
) -> dict[str, int]:
    """The column of each field that has one. `named` gives headers by field and comes first."""
    spellings = []
    for header in headers:
        words = words_of(re.sub(r"[(\[].*?[)\]]", " ", header))
        bare = words[:-1] if words[1:] and words[-1] in (*MINUTES_IN, *_OTHER_UNITS) else words
        spellings.append({"".join(words), "".join(bare)})
    folded = [header.casefold() for header in headers]
    found = {
        field: folded.index(header.casefold())
        for field, header in named.items()
        if field in fields and header.casefold() in folded
    }
    for field, names in fields.items():
        free = [k for k in range(len(headers)) if k not in found.values()]
        candidates = (k for name in names.split() for k in free if name in spellings[k])
        if (
            field not in found
            and named.get(field) != ""
            and (k := next(candidates, None)) is not None
        ):
            found[field] = k
    return found


def unmodelled(header: str) -> str | None:
    """The constraint that an ignored column seems to state."""
    text = "".join(words_of(header))
    return next((what for what, pattern in _UNMODELLED.items() if re.search(pattern, text)), None)
