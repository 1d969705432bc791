"""Warnings about options that may not do what the user expects of them."""

from collections.abc import Iterable

from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance


def warn_of_unlimited_balance(days: Iterable[Instance], weight: float) -> None:
    """Warn once if work is balanced, by this weight or their own, among unlimited free vehicles."""
    unlimited = (own for day in days for own in day.vehicles if own.count is None)
    if any(not own.fixed_cost and (weight > 0 or own.balance) for own in unlimited):
        log.warning(
            "With as many vehicles as needed, balance spreads the work over more of them."
            " Give the vehicles a count, or a fixed cost"
        )
