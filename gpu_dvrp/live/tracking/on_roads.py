"""Which road legs a vehicle's new position needs."""

from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.records import ACCEPTED, SENT, Fix
from gpu_dvrp.model.result import ASSUMED, UNSERVED
from gpu_dvrp.travel.roads import legs_of

ASIDE = 1e-7  # degrees, about a centimetre


def beside(fix: Fix) -> Fix:
    x, y, row = fix.site
    return fix._replace(site=(x, y + (-ASIDE if y > 0 else ASIDE), row))


def follow_on_roads(fleet: FleetState, fix: Fix) -> Fix:
    """A vehicle under way needs the leg to its stop, and a free one those to all open orders.

    Returns the position to record. One with no way out is moved aside, so that it keeps its
    estimates even if an order has, or later gets, the same coordinates.
    """
    if not (legs := legs_of(fleet.instance.travel)):
        return fix
    own, last = fleet.vehicle_type(fix.vehicle), fleet.last_visit(fix.vehicle)
    is_under_way = last and (last.state == SENT or (last.state == ASSUMED and last.end > fix.time))
    if last and is_under_way:
        sites = [last.site]
    else:
        waiting = filter(fleet.is_open, fleet.index.in_state[ACCEPTED])
        orders = (fleet.ledger.orders[n].order for n in (*waiting, *fleet.index.in_state[UNSERVED]))
        sites = [own.site, own.finish.site, *(order.site for order in orders)]
    targets = (site[:2] for site in sites)
    at = fix.site[:2]
    is_astray = legs.follow(fix.vehicle, own.profile, at, targets, is_free=not is_under_way)
    return beside(fix) if is_astray or legs.has_no_way(own.profile, at, own.site[:2]) else fix
