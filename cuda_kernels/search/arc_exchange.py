"""Exchange two arcs before a ruin: turn a stretch round (2-opt), or swap two routes' ends (2-opt*).

Strings are short, so they alone cannot change the course of long routes. The ruin that follows
falls on the new arcs, and may take out what a route now has too much of.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import NONE, WINDOWS, Problem, head, tail
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import wide

PARTNERS = 10  # the nearest orders, one of which becomes the centre's neighbour
STRETCH = 2  # the new arcs may be so many times as long as the old
EXCESS = 4  # orders of the usual size, by which a route may be overloaded until the ruin


class ArcExchange(NamedTuple):
    """The arcs after two nodes."""

    own: int
    other: int  # NONE if there is no exchange worth trying
    turned: int  # the nodes become neighbours; otherwise each takes what follows the other


def choose_exchange(p: Problem, s: Routes, centre: int, key: int) -> ArcExchange:
    """Every thread works it out. Most end at the lengths of the four arcs."""
    partner = wide(p.near[centre * p.neighbours + draw_below(key, 0, min(p.neighbours, PARTNERS))])
    shape, is_within = draw(key, 1), s.vehicle[centre] == s.vehicle[partner]
    turned = is_within | shape >> 1 & p.reversible
    if min(s.vehicle[centre], s.vehicle[partner]) == NONE or turned > p.reversible:
        return ArcExchange(own=centre, other=wide(NONE), turned=turned)
    own = centre if shape & 1 else wide(s.previous[centre])
    other = partner if shape & 1 == turned else wide(s.previous[partner])
    first, second = (other, wide(s.next[own])) if turned else (wide(s.next[other]), other)
    one = p.place[own] * p.places + p.place[first]
    two = p.place[second] * p.places + p.place[s.next[other if turned else own]]
    is_worthy = p.distance[one] + p.distance[two] <= STRETCH * (s.edge[own] + s.edge[other])
    is_worthy &= (s.next[own] != other) & (s.next[other] != own)
    if p.timing == WINDOWS:
        is_worthy &= s.leave[own] + p.duration[one] <= s.latest[other]
        is_worthy &= s.leave[other] + p.duration[two] <= s.latest[own]
    if is_worthy and not is_within:
        is_worthy = loads_suit(p, s, own, other, turned)
    return ArcExchange(own=own, other=other if is_worthy else wide(NONE), turned=turned)


def loads_suit(p: Problem, s: Routes, own: int, other: int, turned: int) -> bool:
    taker, giver = s.vehicle[own], s.vehicle[other]
    load, rest = p.capacity[giver] - s.remaining_capacity[giver], load_after(p, s, other)
    more = (load - rest if turned else rest) - load_after(p, s, own)
    return (
        max(more - s.remaining_capacity[taker], -more - s.remaining_capacity[giver])
        * s.stops[giver]
        <= EXCESS * load
    )


def load_after(p: Problem, s: Routes, node: int) -> int:
    load, node = 0, s.next[node]
    while node < p.orders:
        load, node = load + p.demand[node], s.next[node]
    return load


def relink(p: Problem, s: Routes, c: ArcExchange) -> None:
    """Make an exchange in `next` alone. The route model derives the rest."""
    if s.vehicle[c.own] == s.vehicle[c.other]:
        turn_stretch(p, s, c)
    else:
        swap_ends(p, s, c)


def turn_stretch(p: Problem, s: Routes, c: ArcExchange) -> None:
    node = c.own
    while node != c.other and node < tail(p, 0):
        node = s.next[node]
    before, last = (c.own, c.other) if node == c.other else (c.other, c.own)
    reverse(s, before, last)


def swap_ends(p: Problem, s: Routes, c: ArcExchange) -> None:
    start, other = head(p, s.vehicle[c.other]), c.other
    last, own_last = s.previous[tail(p, s.vehicle[other])], s.previous[tail(p, s.vehicle[c.own])]
    if c.turned:  # the other route runs the other way first
        other, first = s.next[other] if s.next[other] < p.orders else start, s.next[start]
        reverse(s, start, last)
        last = first
    given = s.next[c.own]
    end_with(p, s, c.own, s.next[other], last)
    end_with(p, s, other, given, own_last)


def reverse(s: Routes, before: int, last: int) -> None:
    """Turn round the stops after one node, up to another. Only `next` is set."""
    node, following = s.next[before], s.next[last]
    while following != last:
        onward, s.next[node] = s.next[node], following
        following, node = node, onward
    s.next[before] = following


def end_with(p: Problem, s: Routes, node: int, first: int, last: int) -> None:
    """Let the stops from first to last, if there are any, end the route after a node."""
    s.next[node] = first
    s.next[last if first < p.orders else node] = tail(p, s.vehicle[node])
