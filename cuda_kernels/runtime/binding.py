"""Give the one kernel source to a compiler, with that compiler's team primitives."""

from collections.abc import Callable, Mapping
from functools import cache
from types import FunctionType, ModuleType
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
            names = function.__code__.co_names
            scope = function.__globals__ | self._callees(function, function.__globals__)
            for name in names:
                if isinstance(module := scope.get(name), ModuleType) and _is_ours(module):
                    scope[name] = ModuleType(module.__name__)
                    vars(scope[name]).update(self._callees(function, vars(module)))
            self._bound[function] = self._translate(with_globals(function, scope))
        return self._bound[function]

    def _callees(self, caller: Function, scope: Mapping[str, Any]) -> dict[str, Function]:
        """The bound form of each function in a scope that the caller names."""
        found = {}
        for name in caller.__code__.co_names:
            if isinstance(called := scope.get(name), FunctionType) and called is not caller:
                chosen = self._faster.get(called, called)
                found[name] = self.bind(called if chosen is caller else chosen)
        return found


def _is_ours(module: ModuleType) -> bool:
    return module.__name__.startswith("cuda_kernels.")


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


def with_module(function: Function, name: str, module: object) -> Function:
    """A copy of a function in which a global name means another module, however deep it is used.

    What does not lead to that name stays the very same function, and so is compiled once for both.
    """

    @cache
    def copy(own: Function) -> Function:
        scope, changed = own.__globals__, dict[str, Any]()
        for used in own.__code__.co_names:
            called = scope.get(used)
            if used == name and used in scope:
                changed[name] = module
            elif (
                isinstance(called, FunctionType)
                and called is not own
                and copy(called) is not called
            ):
                changed[used] = copy(called)
        return with_globals(own, scope | changed) if changed else own

    return copy(function)


def kernel_with(kernel: Function, name: str, module: object, called: str, home: str) -> Function:
    """`with_module` for a kernel. Compiled code is cached by what it is called and by its home."""
    copy = with_module(kernel, name, module)
    copy.__name__, copy.__module__ = called, home
    return copy
