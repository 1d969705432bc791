"""An instance as the options of a run change it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gpu_dvrp.model.instance import Instance


def with_rounding(instance: Instance, rounding: str | None) -> Instance:
    if rounding is None or rounding == instance.travel.rounding:
        return instance
    return replace(instance, travel=replace(instance.travel, rounding=str(rounding)))


def with_balance(instance: Instance, weight: float | None) -> Instance:
    """Give every vehicle this `balance`. With 0 or None, each keeps its own."""
    if not weight or all(own.balance == weight for own in instance.vehicles):
        return instance
    return replace(instance, vehicles=[replace(own, balance=weight) for own in instance.vehicles])


def with_settings(instance: Instance, settings: Mapping[str, Any]) -> Instance:
    """The day as it was for a result that records these settings."""
    return with_balance(with_rounding(instance, settings.get("round")), settings.get("balance"))
