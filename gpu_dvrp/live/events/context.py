"""The state that event handlers share, and the clock of a live day."""

from collections.abc import Callable
from typing import Any, NamedTuple

from gpu_dvrp.live.replanning.planner import Planner
from gpu_dvrp.live.replanning.step import Disruption, make_known, replan
from gpu_dvrp.live.tracking.commitment import assume_departures
from gpu_dvrp.live.tracking.records import OrderState
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.order import Order

Reply = dict[str, Any]


def saying(**reply: Any) -> Callable[..., Reply]:
    """An answer that is known before the re-planning step."""
    return lambda: dict(reply)


class Effect(NamedTuple):
    """What a handler returns, once it has entered an event's facts in the ledger."""

    answer: Callable[[], Reply] = dict  # called after the re-planning step
    change: Disruption = Disruption()


class EventContext:
    """The planner, fleet and ledger of a live day. `promise` is a promised window's length."""

    def __init__(self, planner: Planner, promise: float | None) -> None:
        self.planner, self.promise = planner, promise
        self.fleet, self.ledger = planner.fleet, planner.fleet.ledger
        self._foreseen = {order.id: order for order in self.fleet.instance.orders}

    def coming(self, name: str) -> Order | None:
        """Return the order of this id in the day's input file, if it is not yet revealed."""
        return None if name in self.ledger.orders else self._foreseen.get(name)

    def with_partner(self, name: str) -> list[str]:
        """Return the ids of both halves of a shipment, or the id of a single order."""
        partner = (self.coming(name) or self.order_state(name).order).partner
        return [name] if partner is None else [name, partner]

    def order_state(self, name: str) -> OrderState:
        if name not in self.ledger.orders:
            if reason := self.fleet.set_aside().get(name):
                raise InputError(f"order {name} was set aside ({reason}); `add` it anew")
            raise InputError(f"there is no order {name}")
        return self.ledger.orders[name]

    def advance(self, time: float) -> None:
        """Move the clock to `time`, answering the input file's orders as they are revealed."""
        states = self.ledger.orders
        unknown = self.fleet.kept("unknown", states.version, self._unknown)
        with self.ledger.as_consequence():
            due = [order for order in unknown if order.reveal <= time]
            while due:
                self._move_clock(min(order.reveal for order in due))
                revealed = [order for order in due if order.reveal <= self.fleet.now]
                replan(self.planner, make_known(self.fleet, revealed))
                due = [order for order in due if order.id not in states]
            self._move_clock(time)

    def _unknown(self) -> list[Order]:
        return [order for name, order in self._foreseen.items() if name not in self.ledger.orders]

    def _move_clock(self, time: float) -> None:
        if time > self.fleet.now:
            self.planner.weigh()
            assume_departures(self.fleet, time)
