"""Turn the text of `--set` into the arguments of a user's class."""

import ast
import inspect
import sys
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from pathlib import PurePath
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from gpu_dvrp.methods.base import SWITCHES
from gpu_dvrp.methods.own.parameters import defaults_of, signature_of
from gpu_dvrp.model.errors import InputError

_IN_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_CONSTANTS = {"true": True, "false": False, "none": None}


def parsed(source: Any, given: Mapping[str, Any], method: str) -> dict[str, Any]:
    """Given parameters as arguments. Text takes the type of the annotation, or of the default."""
    defaults, values = defaults_of(source), {}
    for spelling, value in given.items():
        name = str(spelling).replace("-", "_")
        if name not in defaults:
            options = ", ".join(defaults) or "none"
            raise InputError(f"{method} has no parameter {spelling}; it has {options}")
        if isinstance(value, str):
            value = _from_text(value, _types_of(source, name, defaults[name]), f"{method}'s {name}")
        values[name] = value
    return values


def _types_of(source: Any, name: str, default: Any) -> list[Any]:
    """The types that a parameter may have. Text comes last, since any value would pass as text."""
    hint = _annotation(source, name)
    if hint is None:
        return [Any if default is None else type(default)]
    types = list(get_args(hint)) if get_origin(hint) in (Union, UnionType) else [hint]
    if default is None and NoneType not in types:
        types.append(NoneType)
    return sorted(types, key=lambda own: (own is not NoneType, own is str))


def _annotation(source: Any, name: str) -> Any:
    hint = signature_of(source)[name].annotation
    if hint is not inspect.Parameter.empty:
        names = getattr(sys.modules.get(source.__module__), "__dict__", {})
        with suppress(Exception):  # one in quotes may name what only a type checker knows
            return get_type_hints(SimpleNamespace(__annotations__={name: hint}), names)[name]
    return None


def _from_text(text: str, types: list[Any], parameter: str) -> Any:
    for kind in types:
        with suppress(KeyError, ValueError):
            return _as_type(text, kind)
    wanted = (_IN_WORDS.get(kind) or " or ".join(_choices(kind)) for kind in reversed(types))
    hint = "; only `batch` takes a list of values" if "," in text else ""
    raise InputError(f"{parameter} must be {' or '.join(wanted)}, not {text!r}{hint}")


def _as_type(text: str, kind: Any) -> Any:
    if kind is bool:
        return SWITCHES[text.lower()]
    if kind is NoneType:
        return _choices(kind)[text.lower()]
    if choices := _choices(kind):
        return choices[text]
    if kind in (int, float, str) or _is_a(kind, PurePath):
        return kind(text)
    try:
        return ast.literal_eval(text)
    except (SyntaxError, TypeError, ValueError, MemoryError, RecursionError):
        return _CONSTANTS.get(text.lower(), text)


def _choices(kind: Any) -> dict[str, Any]:
    """The values of a type that has only a few, by their spellings."""
    if kind is NoneType:
        return {"none": None}
    if get_origin(kind) is Literal:
        return {str(value): value for value in get_args(kind)}
    if _is_a(kind, Enum):
        by_value = {own.value: own for own in kind if isinstance(own.value, str)}
        return {**by_value, **kind.__members__}
    return {}


def _is_a(kind: Any, base: type) -> bool:
    return inspect.isclass(kind) and issubclass(kind, base)
