"""A policy's safety margin: the day as plans see it, with every travel time longer by a share."""

from dataclasses import dataclass, fields, replace

from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.noise import DECIMALS
from gpu_dvrp.model.travel import Floats, Travel, TravelProfile


@dataclass(frozen=True, eq=False, kw_only=True)
class PaddedTravel(Travel):
    """The distances of `real`, and its durations times `factor`."""

    real: Travel
    factor: float

    def __post_init__(self) -> None:
        """Its fields are those of `real`, which has validated them."""

    def between(
        self, origins: Floats, targets: Floats, way: TravelProfile | None = None
    ) -> tuple[Floats, Floats]:
        distance, duration = self.real.between(origins, targets, way)
        return distance, duration * self.factor


def padding_factor(margin: float) -> float:
    """What a safety margin multiplies travel times by. It has the decimals that kernels have."""
    parts: int = 10**DECIMALS
    return 1 + round(margin * parts) / parts


def with_safety_margin(instance: Instance, margin: float) -> Instance:
    if (factor := padding_factor(margin)) == 1:
        return instance
    real = instance.travel
    given = {field.name: getattr(real, field.name) for field in fields(real)}
    return replace(instance, travel=PaddedTravel(**given, real=real, factor=factor))


def without_safety_margin(instance: Instance) -> Instance:
    travel = instance.travel
    return replace(instance, travel=travel.real) if isinstance(travel, PaddedTravel) else instance
