"""A user's own method, with the name and the parameters that its results record."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gpu_dvrp.methods.own.memory import DayPlanner, fresh_copy
from gpu_dvrp.methods.own.parameters import arguments_of, described, visible_state
from gpu_dvrp.methods.own.parsing import parsed
from gpu_dvrp.methods.own.source_code import code_digest
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.simulation.snapshot import Method


@dataclass(frozen=True, eq=False)
class OwnMethod:
    target: Method
    name: str
    origin: str  # module:Class, which is only ever compared and shown
    parameters: Mapping[str, Any]  # as JSON, and as they were before any run
    code: str | None  # a digest, which tells whether stored runs are of an earlier draft
    is_isolated: bool = False  # each group of runs gets a copy of the target

    @classmethod
    def of(cls, source: Any, given: Mapping[str, Any]) -> "OwnMethod":
        """From a class or an object. The object itself serves, unless parameters are given."""
        if isinstance(source, OwnMethod):
            if not given:
                return source
            source = source.target
        name, values = name_of(source), parsed(source, given, name_of(source))
        if not callable(getattr(source, "plan", None)):
            raise InputError(f"{name} is no method: it needs plan(snapshots, budget)")
        target = _built(source, values) if values or inspect.isclass(source) else source
        kind: type = type(target)
        parameters = {key: described(own) for key, own in (values | visible_state(target)).items()}
        origin = f"{kind.__module__}:{kind.__qualname__}"
        return cls(target, name_of(target), origin, parameters, code_digest(kind))

    def isolated(self) -> "OwnMethod":
        """The method as it is now, for many runs. None of them changes it for another."""
        return replace(self, target=fresh_copy(self.target, self.name), is_isolated=True)

    def start(self, runs: int) -> Method:
        """What plans a group of so many runs."""
        if self.is_isolated:
            return DayPlanner.on_a_copy(self.target, self.name, runs)
        return DayPlanner.on_the_object(self.target, self.name)

    def __str__(self) -> str:
        return self.name


ChosenMethod = str | OwnMethod  # the text is a built-in method's name


def name_of(source: Any) -> str:
    """The `name` of a class or an object, or else the class's."""
    name = getattr(source, "name", None)
    kind = source if inspect.isclass(source) else type(source)
    return name if name and isinstance(name, str) else kind.__name__


def _built(source: Any, values: Mapping[str, Any]) -> Any:
    """A new object of a class, or one like an object, with these arguments."""
    kind, kept = source, dict[str, Any]()
    if not inspect.isclass(source):
        kind, (kept, lost) = type(source), arguments_of(source)
        if lost := [name for name in lost if name not in values]:
            raise InputError(
                f"{name_of(source)} cannot be made again with other parameters, since it has no"
                f" attribute {lost[0]}; give its class instead"
            )
    try:
        return kind(**{**kept, **values})
    except (TypeError, ValueError) as error:
        raise InputError(f"{name_of(source)} cannot be made: {error}") from error
