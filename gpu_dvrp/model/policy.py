"""A policy: the numbers for the choices that no single decision can judge."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, blame, read_text, write_atomically
from gpu_dvrp.model.result import parse_json
from gpu_dvrp.model.validation import as_number, is_whole

FORMAT = 1
NO_WAITING = 1.0  # the margin with which vehicles set off as soon as they are free
_LARGEST = dict.fromkeys(["time_price", "start_price", "driving_price"], 1e6)
_LARGEST |= {"expected_prize": limits.MAGNITUDE}  # the others are shares


@dataclass(frozen=True, kw_only=True)
class Policy:
    """How long vehicles wait, and what their time is worth. The defaults are the method's.

    Its prices steer the search while further orders can come. They are no part of a result's cost.

    Attributes:
        margin: The share of the day by which a waiting vehicle sets off before it must. With 1 it
            does not wait at all. None leaves it to the method.
        time_price: What a whole day of one busy vehicle is worth, in mean prizes of the optional
            orders known so far. An optional order must pay for the time that it takes.
        idle_discount: The share by which time is cheaper on a vehicle with nothing to do.
        taper: The price falls as a shift ends, and is halved when this share of the day is left.
        expected_prize: The mean prize to assume until one is known, as for the morning's plan.
        start_price: The cost of each unit of time until a planned stop starts. None leaves it to
            the method.
        driving_price: The cost of a unit of driving time, for vehicles that drive for free.
        safety_margin: The share by which plans take every travel time to be longer.
    """

    margin: float | None = None
    time_price: float = 0.0
    idle_discount: float = 0.0
    taper: float = 0.0
    expected_prize: float = 0.0
    start_price: float | None = None
    driving_price: float = 0.0
    safety_margin: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value, most = getattr(self, field.name), _LARGEST.get(field.name, 1.0)
            if value is not None or field.default is not None:
                number = as_number(value, f"a policy's {field.name}", 0, most)
                object.__setattr__(self, field.name, number)

    def write(self, path: PathLike) -> None:
        """Save the policy as JSON."""
        stored = {"policy": FORMAT, **numbers_of(self)}
        write_atomically(path, json.dumps(stored, indent=2) + "\n")

    @classmethod
    def read(cls, path: PathLike) -> "Policy":
        """Load a policy. A number that the file leaves out has its default."""
        with blame(path):
            stored = parse_json(read_text(path))
            if not (isinstance(stored, dict) and is_whole(stored.get("policy"), 1)):
                raise InputError(f'this is not a policy, which begins {{"policy": {FORMAT}')
            if (version := stored.pop("policy")) > FORMAT:
                raise InputError(f"this policy has format {version}; upgrade gpu-dvrp to read it")
            return policy_of(stored)


def numbers_of(policy: Policy | None) -> dict[str, float]:
    """The numbers that differ from their defaults, which is how a policy is stored."""
    if policy is None:
        return {}
    values = ((field, getattr(policy, field.name)) for field in fields(policy))
    return {field.name: value for field, value in values if value != field.default}


def policy_of(numbers: Mapping[str, Any]) -> Policy:
    """The reverse of `numbers_of`."""
    known = [field.name for field in fields(Policy)]
    for name in numbers:
        if name not in known:
            raise InputError(f"a policy has no number {name!r:.40}; it has {', '.join(known)}")
    return Policy(**numbers)
