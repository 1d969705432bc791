"""What orders and vehicles share: an id, a site and a time window."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import Declaration, Unit, declare, validate
from gpu_dvrp.model.travel import Site
from gpu_dvrp.model.validation import as_list


@dataclass(frozen=True)
class Located:
    id: str
    x: float | None = declare(None, Unit.COORDINATE, plain=True)
    y: float | None = declare(None, Unit.COORDINATE, plain=True)
    _: KW_ONLY
    place: int | None = declare(None, Unit.COUNT, plain=True)  # the row in the travel matrices
    opens: float = declare(0.0, Unit.TIME, plain=True)
    closes: float = declare(math.inf, Unit.TIME, plain=True)

    @property
    def site(self) -> Site:
        if self.x is None or self.y is None:
            return 0.0, 0.0, self.place or 0
        return self.x, self.y, self.place or 0

    @property
    def label(self) -> str:
        return f"{type(self).__name__.lower()} {self.id}".strip()

    def _validate(self, entries: tuple[Declaration, ...]) -> None:
        """Check these fields, and that the position and the window are whole."""
        self._set("id", str(self.id))
        try:
            validate(self, entries)
        except InputError as error:
            raise InputError(f"{self.label}: {error.cause}") from None
        if (self.x is None) != (self.y is None):
            missing = "x" if self.x is None else "y"
            raise InputError(f"{self.label}: {missing} must be a number, as a position has x and y")
        if self.closes < self.opens:
            raise InputError(
                f"{self.label} closes at {self.closes:g}, before it opens at {self.opens:g}"
            )

    def _split_amounts(self, first: str, others: str) -> None:
        """If the field `first` holds a list, move all but its first amount to `others`."""
        given = getattr(self, first)
        if type(given) is not float and len(amounts := as_list(given)) and amounts[0] is not given:
            self._set(first, amounts[0])
            self._set(others, amounts[1:])

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)
