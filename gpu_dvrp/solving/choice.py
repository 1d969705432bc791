"""Find the method that the user chose, and sort `--set` values into parameters and budgets."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from gpu_dvrp.methods import method_named
from gpu_dvrp.methods.own import ChosenMethod, OwnMethod, name_of
from gpu_dvrp.methods.own.importing import method_source
from gpu_dvrp.methods.own.parameters import defaults_of
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.solving.options import Options

BUDGETS = {"time_limit": float, "iterations": int, "evaluations": int}


def chosen(method: Any, options: Options) -> tuple[ChosenMethod, Options]:
    """The method and its options, once the parameters have gone where they belong.

    A budget among them replaces that of the options. A method of the user's own takes the rest.
    """
    source = method_source(method)
    known, given, budget = parameter_defaults(source), {}, {}
    parameters = without_overridden(options.parameters, source)
    for key, value in parameters.items():
        name = addressed(key, source) or key
        if name in BUDGETS and name not in known:
            budget[name] = _amount(key, value, BUDGETS[name])
        else:
            given[name] = value
    counts_itself = isinstance(source, str) and "evaluations" in given  # as dapso and vns do
    if budget or (counts_itself and f"{source}.evaluations" in parameters):
        limits: dict[str, Any] = dict.fromkeys(BUDGETS) | budget
        options = replace(options, **limits)
    elif counts_itself:
        options = replace(options, evaluations=None)
    is_limited = options.iterations or options.time_limit
    if counts_itself and is_limited and given["evaluations"] != known.get("evaluations"):
        log.warning("%s's evaluations have no effect beside iterations or a time limit", source)
    if not isinstance(source, str):
        return OwnMethod.of(source, given), replace(options, parameters={})
    options = replace(options, parameters=given)
    options.parameters_of(source)  # which checks them
    return source, options


def chosen_for_many(method: Any, options: Options) -> tuple[ChosenMethod, Options]:
    """`chosen` for several runs, which leave a user's object as it is."""
    own, options = chosen(method, options)
    return own if isinstance(own, str) else own.isolated(), options


def without_overridden(parameters: Mapping[str, Any], source: Any) -> dict[str, Any]:
    """Leave out each `name` that a `method.name` overrides. Any budget overrides all three."""
    given = {str(key): value for key, value in parameters.items()}
    overridden = {addressed(key, source) for key in given if "." in key}
    if overridden & (budgets := BUDGETS.keys() - _own_names(source)):
        overridden |= budgets
    return {key: own for key, own in given.items() if key.replace("-", "_") not in overridden}


def _own_names(source: Any) -> set[str]:
    """The parameters of a user's method, which are no budgets whatever they are called."""
    return set() if isinstance(source, str) else set(parameter_defaults(source))


def parameter_defaults(source: Any) -> dict[str, Any]:
    """The parameters of a built-in method, a class or an object."""
    if isinstance(source, str):
        return asdict(method_named(source).defaults)
    return defaults_of(source.target if isinstance(source, OwnMethod) else source)


def label_of_method(source: Any) -> str:
    return source if isinstance(source, str) else name_of(source)


def addressed(key: str, source: Any) -> str | None:
    """The name in a `name` or `method.name`, or None if it is meant for another method."""
    method, _, name = key.rpartition(".")
    kind = source if isinstance(source, type) else type(source)
    is_meant = method in ("", label_of_method(source)) or method.split(":")[-1] == kind.__name__
    return name.replace("-", "_") if is_meant else None


def _amount(key: str, value: Any, kind: type) -> Any:
    try:
        return kind(value) if isinstance(value, str) else value
    except ValueError:
        wanted = "a whole number" if kind is int else "a number"
        raise InputError(f"{key} must be {wanted}, not {value!r}") from None
