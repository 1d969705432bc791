"""The objects of a VROOM problem, with each key checked as it is taken."""

from collections.abc import Collection
from typing import Any

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.validation import as_number


class JsonObject:
    """A JSON object that knows what to call itself, and which of its keys are unknown."""

    def __init__(self, data: Any, what: str, keys: Collection[str]) -> None:
        if not isinstance(data, dict):
            raise InputError(f"{what} must be a JSON object, not {data!r:.40}")
        self.data = {key: value for key, value in data.items() if value is not None}
        self.what = (
            f"{what} {self.data['id']!r:.40}" if "id" in keys and "id" in self.data else what
        )
        self.unknown = sorted(self.data.keys() - {*keys})

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def refusal(self, key: str, why: str) -> InputError:
        return InputError(f'{self.what}: "{key}" is not supported: {why}')

    def number(self, key: str, usual: float = 0.0) -> float:
        return as_number(self.data[key], f'{self.what}: "{key}"', 0) if key in self else usual

    def id(self) -> str:
        if type(self.data.get("id")) not in (int, str) or self.data["id"] == "":
            raise InputError(f'{self.what} needs an "id", a whole number')
        return str(self.data["id"])

    def entries(self, key: str, length: int | None = None) -> list[Any]:
        given = self.data.get(key, [])
        if not isinstance(given, list) or (key in self and length not in (None, len(given))):
            wanted = f" of length {length}" if length is not None else ""
            raise InputError(f'{self.what}: "{key}" must be a list{wanted}, not {given!r:.40}')
        return given

    def amounts(self, key: str, kinds: int) -> list[float]:
        """One for each kind of load that the vehicles have a capacity for."""
        given = self.entries(key, kinds) if self.entries(key) else []
        return [as_number(amount, f'{self.what}: "{key}"', 0) for amount in given]

    def text(self, key: str) -> str | None:
        if not isinstance(self.data.get(key), str | None):
            raise InputError(f'{self.what}: "{key}" must be text')
        text: str | None = self.data.get(key)
        return text

    def site(self, key: str, prefix: str = "") -> dict[str, Any]:
        """A position and a row of the matrices, as far as it has them."""
        has_elevation = len(self.entries(key)) > 2
        found = dict(zip("xy", self.entries(key, None if has_elevation else 2), strict=False))
        found |= {"place": self.data[f"{key}_index"]} if f"{key}_index" in self else {}
        return {prefix + name: value for name, value in found.items()}
