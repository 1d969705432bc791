"""The dynamic days of Kilby, Prosser and Shaw (1998), in the VRPTEST format."""

from gpu_dvrp.formats.benchmarks.sections import Line, numbered_lines, split_sections
from gpu_dvrp.model import limits
from gpu_dvrp.model.files import blame
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.vehicle import Vehicle

SLICES, CUTOFF = 50, 0.5  # the field's custom; the files do not say
HEADERS = (
    "NAME COMMENT NUM_DEPOTS NUM_CAPACITIES NUM_VISITS NUM_LOCATIONS NUM_VEHICLES CAPACITIES"
).split()
SECTIONS = (
    "DATA DEPOTS DEMAND LOCATION_COORD DEPOT_LOCATION VISIT_LOCATION DURATION"
    " DEPOT_TIME_WINDOW TIME_AVAIL"
).split()


def recognises(text: str) -> bool:
    return text.lstrip().startswith("VRPTEST")


def parse(text: str, name: str) -> Instance:
    lines = numbered_lines(text)
    next(lines)
    file = split_sections(lines)
    if not file.ended:
        raise file.last.fail("the file ends without EOF; is it cut off?")
    file.refuse_others(HEADERS, SECTIONS)
    for header in ("NUM_DEPOTS", "NUM_CAPACITIES"):
        if file.count(header) != 1:
            raise file.header(header).fail(f"{header} other than 1 is not supported")
    count_line = file.header("NUM_VISITS")
    limits.require_at_most(file.count("NUM_VISITS"), limits.ORDERS, "orders", count_line.number)

    locations = {
        key: (line.real(x, "x"), line.real(y, "y"))
        for key, (line, (x, y)) in file.by_id("LOCATION_COORD", 2).items()
    }

    def position(line: Line, words: list[str]) -> tuple[float, float]:
        location = str(line.whole(words[0], "a location"))
        if location not in locations:
            raise line.fail(f"location {location} has no coordinates")
        return locations[location]

    visits, depots = file.by_id("VISIT_LOCATION", 1), file.by_id("DEPOT_LOCATION", 1)
    for header, found in (
        ("NUM_VISITS", visits),
        ("NUM_DEPOTS", depots),
        ("NUM_LOCATIONS", locations),
    ):
        if file.count(header) != len(found):
            raise file.header(header).fail(f"{header} does not match the {len(found)} rows given")
    [depot] = depots
    if depot in visits:
        raise visits[depot][0].fail(f"id {depot} is already used by the depot")

    def column(section: str, what: str, signed: bool = False) -> dict[str, float]:
        read = Line.real if signed else Line.amount
        rows = file.for_each(section, 1, visits, optional=depots)
        return {key: read(line, word, what) for key, (line, [word]) in rows.items()}

    demand = column("DEMAND", "a demand", signed=True)  # pick-ups are written as negative
    service, reveal = column("DURATION", "a duration"), column("TIME_AVAIL", "a reveal time")
    orders = [
        Order(
            key, *position(*row), demand=abs(demand[key]), service=service[key], reveal=reveal[key]
        )
        for key, row in visits.items()
    ]
    line, (opens, closes) = file.for_each("DEPOT_TIME_WINDOW", 2, depots)[depot]
    hours = line.amount(opens, "the opening time"), line.amount(closes, "the closing time")
    if hours[1] <= hours[0]:
        raise line.fail("the depot must close after it opens")
    with blame(line=file.header("NUM_VEHICLES").number):
        fleet = Vehicle(
            "",
            *position(*depots[depot]),
            capacity=file.amount("CAPACITIES"),
            count=file.count("NUM_VEHICLES", 1),
            opens=hours[0],
            closes=hours[1],
        )
    title = file.headers["NAME"].text if "NAME" in file.headers else ""
    return Instance(orders, [fleet], name=title or name, slices=SLICES, cutoff=CUTOFF)
