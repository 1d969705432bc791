"""The variants of a batch: each method with each combination of its parameters' values."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.methods.own import ChosenMethod
from gpu_dvrp.methods.own.importing import method_source
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.solving.choice import (
    BUDGETS,
    addressed,
    chosen_for_many,
    label_of_method,
    parameter_defaults,
    without_overridden,
)
from gpu_dvrp.solving.options import Options

MOST_VARIANTS = 1000  # of one method


class MethodVariant(NamedTuple):
    method: ChosenMethod
    options: Options

    def key(self) -> str:
        """Equal for variants whose results would record the same."""
        method, options = self
        budget = [getattr(options, name) for name in BUDGETS]
        origin = "" if isinstance(method, str) else method.origin
        return repr([str(method), origin, options.parameters_of(method), budget])


def variants_of(methods: Iterable[Any], options: Options) -> list[MethodVariant]:
    """A parameter goes to each method that has it, or as `method.name` to that one."""
    sources = list(map(method_source, methods))
    for key in options.parameters:
        if not any(_taken_as(key, source) for source in sources):
            names = ", ".join(map(label_of_method, sources))
            raise InputError(f"none of {names} has a parameter {key}")
    found: dict[str, tuple[Any, MethodVariant]] = {}
    for source in sources:
        for parameters in _grid(source, options.parameters):
            variant = MethodVariant(
                *chosen_for_many(source, replace(options, parameters=parameters))
            )
            first, _ = found.setdefault(variant.key(), (source, variant))
            if first is not source:
                raise InputError(
                    f"two methods would both be recorded as {variant.method} with the same"
                    " parameters; give one of them another `name`"
                )
    return [variant for _, variant in found.values()]


def _taken_as(key: str, source: Any) -> str | None:
    """The name under which a method takes a parameter or a budget, if it does."""
    name = addressed(key, source)
    is_taken = "." in key or name in BUDGETS or name in parameter_defaults(source)
    return name if is_taken else None


def _grid(source: Any, parameters: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    defaults, axes = parameter_defaults(source), {}
    for key, value in without_overridden(parameters, source).items():
        if name := _taken_as(key, source):
            axes[key] = _values(value, defaults.get(name))
            if not axes[key]:
                raise InputError(f"{key} has no value")
    if (count := math.prod(map(len, axes.values()))) > MOST_VARIANTS:
        raise InputError(f"these values make {count} variants, and the limit is {MOST_VARIANTS}")
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def _values(given: Any, default: Any) -> list[Any]:
    """A list holds several values, unless it is one value of a parameter that is a list."""
    if isinstance(given, str):
        return _split(given)
    lists = list, tuple, range, np.ndarray
    if not isinstance(given, lists):
        return [given]
    is_one = isinstance(default, lists) and not any(isinstance(own, lists) for own in given)
    return [given] if is_one else list(given)


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    values, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]
