"""Give the one kernel source to a compiler, with that compiler's team primitives."""

from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any, TypeVar

from cuda_kernels.runtime import team

Function = Callable[..., Any]
Own = TypeVar("Own", bound=Function)


class Binder:
    """Copies a function and all that it calls, passing each copy through `translate`."""

    def __init__(
        self,
        translate: Callable[[Function], Function],
        primitives: Mapping[str, Function],
        faster: Mapping[Function, Function] = {},
    ) -> None:
        """A `faster` function takes the place of a shared one, which it alone may still call."""
        self._translate, self._faster = translate, faster
        self._bound: dict[Function, Function] = {
            getattr(team, name): primitive for name, primitive in primitives.items()
        }

    def bind(self, function: Function) -> Function:
        if function not in self._bound:
            scope = dict(function.__globals__)
            for name in function.__code__.co_names:
                if isinstance(called := scope.get(name), FunctionType):
                    chosen = self._faster.get(called, called)
                    scope[name] = self.bind(called if chosen is function else chosen)
            self._bound[function] = self._translate(with_globals(function, scope))
        return self._bound[function]


def with_globals(function: Function, scope: dict[str, Any]) -> Function:
    copy = FunctionType(function.__code__, scope, function.__name__, None, function.__closure__)
    copy.__annotations__ = function.__annotations__
    return outlined(copy) if is_outlined(function) else copy


def outlined(function: Own) -> Own:
    """Mark a large function that is called in several places: inlining it only slows compiling."""
    vars(function)["is_outlined"] = True
    return function


def is_outlined(function: Function) -> bool:
    return hasattr(function, "is_outlined")


class Specialiser:
    """Copies a function with some of what it calls, however deep, replaced by others.

    A replacement alone may still call what it replaces. What leads to no replacement stays the very
    same function, and so is compiled once for both.
    """

    def __init__(self, replaced: Mapping[Function, Function]) -> None:
        self._replaced, self._copies = replaced, dict[Function, Function]()

    def copy(self, function: Function) -> Function:
        if function not in self._copies:
            scope, changed = function.__globals__, dict[str, Function]()
            for name in function.__code__.co_names:
                if isinstance(called := scope.get(name), FunctionType):
                    chosen = self._replaced.get(called, called)
                    copy = self.copy(called if chosen is function else chosen)
                    changed |= {name: copy} if copy is not called else {}
            self._copies[function] = (
                with_globals(function, scope | changed) if changed else function
            )
        return self._copies[function]

    def kernel(self, kernel: Function, name: str, module: str) -> Function:
        """Compiled code is cached by a kernel's name and by the source of its module."""
        copy = self.copy(kernel)
        copy.__name__, copy.__module__ = name, module
        return copy
