"""Say how a table was understood, and warn of or refuse what is surely a mistake."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping import columns
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.vocabulary import KEY, NUMBER, PLAIN, POINT, SPAN, TABLES
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import NO_WAY, Floats, Travel

FAR_KM, FAR_TIMES = 1000, 20  # beyond this, and so many times as far out as most others
LONG_MINUTES = 180  # for a usual leg or stop
MOST_WARNINGS = 5
Fault = Callable[[int, str], InputError]  # for the k-th of some things


def describe(sheet: Sheet) -> None:
    name = sheet.what.title()
    fields = sorted(sheet.fields, key=lambda field: sheet.fields[field])
    log.info("%s: %s", name, ", ".join(f"{field} = {sheet.title(field)}" for field in fields))
    for column in sheet.unused():
        title = column.title or sheet.columns.index(column) + 1
        if doubt := column.sample and _why_it_may_matter(sheet, column):
            log.warning("%s: ignored column %s (%s)", name, title, doubt)
        else:
            log.info("%s: ignored column %s", name, title)


def _why_it_may_matter(sheet: Sheet, column: Column) -> str | None:
    """Why a column that is not used may be a constraint."""
    load = "demand" if sheet.what == "orders" else "capacity"
    what = columns.unmodelled(column, sheet.what)
    if what == columns.LOADS and load not in sheet.fields:
        return f"it looks like a load; to use it, add {sheet.option(load, column)}"
    if what:
        return f"{what}: not modelled as it stands; see docs/constraints.md"
    for name, field in PLAIN[sheet.what].items():
        is_named = column.spellings & {*field.names.replace("?", "").split()}
        is_wanted = field.holds not in (KEY, POINT) and name not in (*sheet.fields, *sheet.named)
        if is_named and is_wanted and not column.may_hold(field.holds):
            return f"{column.sample[0][:40]!r} is no {field.holds}, so it is not taken for {name}"
    if sheet.what == "orders" and column.topics >= {"last", "money"}:
        option = sheet.option("lateness_cost", column)
        return f"it looks like a price; if it is for each unit of time late, add {option}"
    is_span = column.holds(SPAN) and ("time" in column.topics or ":" in column.sample[0])
    timely = column.topics & {"time", "first", "last", "duration"} and column.holds(NUMBER)
    if not (is_span or timely or column.has_clock_times()):
        dates = {cell for cell in column.sample if columns.is_of("date", cell)}
        if len(dates) > 1 and ("reveal" in sheet.fields or not column.topics & {"placed", "order"}):
            return (
                "it holds several dates, but all is planned as one day; or add"
                f" {sheet.option('closes', column)}"
            )
        return None
    ends = ("opens", "closes") if "first" in column.topics else ("closes", "opens")
    free = [f for f in ends if not sheet.fields.keys() & {f, "window"}]
    if not free or (is_span and len(free) < 2):
        end = "window" if is_span else ends[0]
        spare = f"break_{end}" if sheet.what == "vehicles" else f"{end}2"
        advice = f"it looks like a further time; to use it, add {sheet.option(spare, column)}"
        if spare == "closes2" and "late_after" not in sheet.fields:
            advice += f", or for a soft deadline {sheet.option('late_after', column)}"
        return advice
    return (
        "it looks like a time; to use it, add"
        f" {sheet.option('window' if is_span else free[0], column)} or the like"
    )


def require_one_position(sheet: Sheet) -> None:
    """Refuse a table with two positions for an order, unless the user has chosen one."""
    for axis in "lat", "x":
        chosen, field = sheet.column(axis), TABLES[sheet.what][axis]
        if chosen and axis not in sheet.named and not chosen.spellings & {*field.names.split()}:
            rivals = [column for column in sheet.unused() if column.header_fit(axis, field)]
            if rivals:
                other = "lon" if axis == "lat" else "y"
                raise sheet.fault(
                    None,
                    f"both {chosen.title} and {rivals[0].title} give a position, and an order has"
                    f" one; choose with {sheet.option(axis, chosen)}"
                    f" {sheet.option(other, sheet.column(other))}",
                )


def require_shipments_for_rides(sheet: Sheet, orders: Sequence[Order]) -> None:
    """Refuse a limit on the ride of an order that nothing picks up."""
    halves = {name for o in orders if o.partner is not None for name in (o.id, o.partner)}
    for row, order in enumerate(orders):
        if order.max_ride < math.inf and order.id not in halves:
            cause = f"{order.label} is no part of a shipment, so it has no ride"
            remedy = "empty the cell, or leave the column out with --column max_ride="
            raise sheet.fault(row, f"{cause}; {remedy}", "max_ride")


def no_positions(sheet: Sheet) -> InputError:
    """The error for a table without positions, suggesting the likeliest columns."""
    numeric = [
        c
        for c in sheet.unused()
        if c.sample and c.holds(NUMBER) and c.sample[:3] not in (["0", "1", "2"], ["1", "2", "3"])
    ]
    fine = [
        c
        for c in numeric
        if any(len(cell.replace(",", ".").partition(".")[2]) > 1 for cell in c.sample)
    ]
    pair = fine[:2] if fine[1:] else numeric[:2] if numeric[1:] else [None, None]
    axes = (
        ("lat", "lon")
        if fine[1:] and all(abs(_number(c.sample[0])) <= 180 for c in fine[:2])
        else "xy"
    )
    option = " ".join(sheet.option(axis, column) for axis, column in zip(axes, pair, strict=True))
    start = (
        "no columns give positions"
        if sheet.fields
        else "this is no benchmark file, and no columns give positions"
    )
    return sheet.fault(
        None,
        f"{start}; {sheet.seen()}. Name them, as in {option}, or give --distances or --durations",
    )


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.inf


def check_positions(day: Instance, order_fault: Fault, depot_fault: Fault) -> None:
    if not day.has_positions or day.travel.distance is not None or not day.orders:
        return
    sites, depots = (np.array([thing.site for thing in own]) for own in (day.orders, day.vehicles))
    if not day.travel.geographic:
        spread = np.ptp(sites[:, :2], axis=0).max()
        if 0 < spread < 2 and 5 < np.abs(sites[0, :2]).max() <= 180:
            log.warning("x and y look like degrees; if they are, add --column lat=… --column lon=…")
        return
    earth, everything = Travel(geographic=True), np.vstack([sites, np.unique(depots, axis=0)])
    middle = np.median(sites if len(sites) > 2 else everything, axis=0)
    far = max(
        FAR_KM, FAR_TIMES * np.quantile(earth.between(everything, middle)[0], 0.5, method="lower")
    )
    for things, points, fault in (
        (day.orders, sites, order_fault),
        (day.vehicles, depots, depot_fault),
    ):
        away, swapped = (earth.between(own, middle)[0] for own in (points, points[:, [1, 0, 2]]))
        outliers = np.flatnonzero(away > far)
        for count, k in enumerate(
            outliers[np.unique(points[outliers], axis=0, return_index=True)[1]].tolist()
        ):
            who = things[k].label if things is day.orders else "the depot"
            cause = (
                f"{who} at latitude {points[k, 1]:g}, longitude {points[k, 0]:g} is"
                f" {away[k]:,.0f} km from the rest"
            )
            if not points[k, :2].any():
                raise fault(k, f"{cause}; 0,0 is what a failed look-up of an address leaves")
            if swapped[k] < FAR_KM / 4:
                raise fault(k, f"{cause}; its latitude and longitude are swapped")
            if count < MOST_WARNINGS:
                log.warning("%s", fault(k, cause))


def check_loads(
    day: Instance, orders: Sheet | None, fleet: Sheet | None, rows: Sequence[int | None]
) -> None:
    capacities = np.array([vehicle.capacity for vehicle in day.vehicles])
    limited, load = capacities < math.inf, sum(o.demand + sum(o.pickup[:1]) for o in day.orders)
    if fleet and limited.any():
        for k in np.flatnonzero(~limited)[:MOST_WARNINGS].tolist():
            cause = (
                f"{day.vehicles[k].label} has no capacity, unlike the others, so it may"
                " carry any load"
            )
            log.warning("%s", fleet.fault(rows[k], f"{cause}; fill it in, or add --capacity"))
    if not (orders and day.orders):
        return
    if limited.any() and not load:
        log.warning(
            "A capacity is given, but no order has a demand, so loads are not limited; %s. Add %s",
            orders.seen(),
            orders.option("demand"),
        )
    elif fleet and load and not limited.any():
        log.warning(
            "The orders have demands, but no vehicle has a capacity; %s. Add %s or --capacity",
            fleet.seen(),
            fleet.option("capacity"),
        )
    elif load and 100 * load < capacities.min() < math.inf:
        log.warning("All orders together fill under 1%% of one vehicle; are the units the same?")


def check_times(day: Instance) -> None:
    if not (day.clock and day.orders):
        return
    service = np.median([order.service for order in day.orders])
    if service > LONG_MINUTES * 2 / 3:
        log.warning(
            'A usual stop takes %g minutes; if these are seconds, end the header in "(s)"', service
        )
    sites: Floats = np.array([order.site for order in day.orders[:1000]])
    lengths, durations = day.travel.between(np.array(day.vehicles[0].site), sites)
    leg = np.median(durations[lengths < NO_WAY]) if (lengths < NO_WAY).any() else 0
    if leg > LONG_MINUTES and day.travel.matrices:
        remedy = "--duration-unit s" if day.travel.duration is not None else "--distance-unit m"
        log.warning(
            "A usual way from the depot takes %.0f minutes; should %s be added?", leg, remedy
        )
