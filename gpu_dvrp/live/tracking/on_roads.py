"""Which road legs a vehicle's new position needs."""

from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.records import ACCEPTED, SENT, Fix
from gpu_dvrp.model.result import ASSUMED, UNSERVED
from gpu_dvrp.model.travel import Site
from gpu_dvrp.travel.roads import legs_of

ASIDE = 1e-7  # degrees, about a centimetre


def as_position(fleet: FleetState, vehicle: str, site: Site) -> Site:
    """A vehicle at an address with no way out is put just beside it, where estimates serve."""
    legs, own, (x, y, row) = legs_of(fleet.instance.travel), fleet.vehicle_type(vehicle), site
    if legs and legs.has_no_way(own.profile, (x, y), own.site[:2]):
        return x, y + (-ASIDE if y > 0 else ASIDE), row
    return site


def follow_on_roads(fleet: FleetState, fix: Fix) -> None:
    """A vehicle under way needs the leg to its stop, and a free one those to all open orders."""
    if not (legs := legs_of(fleet.instance.travel)):
        return
    own, last = fleet.vehicle_type(fix.vehicle), fleet.last_visit(fix.vehicle)
    is_under_way = last and (last.state == SENT or (last.state == ASSUMED and last.end > fix.time))
    if last and is_under_way:
        sites = [last.site]
    else:
        waiting = filter(fleet.is_open, fleet.index.in_state[ACCEPTED])
        orders = (fleet.ledger.orders[n].order for n in (*waiting, *fleet.index.in_state[UNSERVED]))
        sites = [own.site, own.finish.site, *(order.site for order in orders)]
    targets = (site[:2] for site in sites)
    legs.follow(fix.vehicle, own.profile, fix.site[:2], targets, is_free=not is_under_way)
