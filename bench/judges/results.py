"""Judges a result file's routes and times on a static or dynamic day with one depot."""

import math
from collections import defaultdict
from dataclasses import dataclass

from bench.judges.instances import Instance
from bench.judges.verdict import TOLERANCE, Verdict, not_listed_once, unknown_names


@dataclass(frozen=True)
class Judge:
    """The rules of a day.

    `rounding` is "none", "nearest" or "dimacs". With `slices`, a new order is known only from the
    end of its time slice. With `diversions`, a vehicle may turn to an order while it drives, so
    the times at which orders become known are not checked.
    """

    day: Instance
    rounding: str = "none"
    slices: int | None = None
    diversions: bool = False

    def verdict(self, result):
        """The distance and the violations of a result, given as the dictionary in its file."""
        listed = [stop["order"] for route in result["routes"] for stop in route["stops"]]
        listed += [rejection["order"] for rejection in result["rejected"]]
        if unknown := unknown_names(self.day.orders, listed):
            return Verdict(math.nan, unknown)
        violations = not_listed_once(self.day.orders, listed)

        trips_of = defaultdict(list)
        for route in result["routes"]:
            trips_of[route["vehicle"]].append(route)
        if len(trips_of) > self.day.vehicles:
            violations.append(f"{len(trips_of)} vehicles are too many")

        distance = 0.0
        for vehicle, trips in trips_of.items():
            free_at = self.day.depot.window[0]
            for trip in sorted(trips, key=lambda trip: trip["return"]["arrive"]):
                length, broken = self._trip(trip, free_at)
                distance += length
                violations += [f"vehicle {vehicle} {violation}" for violation in broken]
                free_at = trip["return"]["arrive"] + self.day.depot.service
        if not math.isclose(distance, result["distance"], rel_tol=TOLERANCE):
            violations.append(f"the distance is {distance:.4f}, not {result['distance']}")
        return Verdict(distance, violations)

    def _trip(self, trip, free_at):
        """The length and the violations of one trip from the depot and back."""
        orders = [self.day.orders[stop["order"]] for stop in trip["stops"]]
        sites = [self.day.depot, *orders, self.day.depot]
        length, violations = 0.0, []
        for k, times in enumerate([*trip["stops"], trip["return"]]):
            site, name = sites[k + 1], times.get("order", "the depot")
            leg = self._leg(sites[k], site)
            start = times.get("start", times["arrive"])
            if times["depart"] + TOLERANCE < free_at:
                violations.append(f"leaves for {name} before it is free")
            if not self.diversions and times["depart"] + TOLERANCE < self._known_at(site):
                violations.append(f"leaves for {name} before that order is known")
            if times["arrive"] - times["depart"] + TOLERANCE < leg:
                violations.append(f"drives too fast to {name}")
            if start + TOLERANCE < max(times["arrive"], site.window[0]):
                violations.append(f"starts too early at {name}")
            if start - TOLERANCE > site.window[1]:
                violations.append(f"is late at {name}")
            length += leg
            free_at = start + site.service
        if sum(order.demand for order in orders) - TOLERANCE > self.day.capacity:
            violations.append("is overloaded")
        if (
            length + sum(site.service for site in sites[1:]) - TOLERANCE
            > self.day.max_trip_duration
        ):
            violations.append("makes too long a trip")
        return Verdict(length, violations)

    def _leg(self, origin, destination):
        """The distance between two sites, which is also the travel time."""
        if self.day.matrix is not None:
            return float(self.day.matrix[origin.row, destination.row])
        exact = math.dist(origin.position, destination.position)
        if self.rounding == "none":
            return exact
        if self.rounding == "nearest":
            return int(exact + 0.5)
        if self.rounding == "dimacs":
            return int(round(10 * exact, 9)) / 10  # round first, so that 0.29999... stays 0.3
        raise ValueError(f"the judge does not know the rounding {self.rounding!r}")

    def _known_at(self, site):
        """The first time at which a vehicle may leave for a site."""
        opens, closes = self.day.depot.window
        if site.reveal <= opens:
            return opens
        share = (site.reveal - opens) / (closes - opens)
        if share > self.day.cutoff:
            return opens
        if self.slices is None:
            return site.reveal
        slices_passed = math.ceil(round(share * self.slices, 9))
        return opens + (closes - opens) * slices_passed / self.slices
