"""Give the one kernel source to a compiler, with that compiler's team primitives."""

from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any

from cuda_kernels.runtime import team

Function = Callable[..., Any]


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
    return copy
