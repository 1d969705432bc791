"""A policy: the numbers for the choices that no single decision can judge."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Policy:
    margin: float | None = None  # the share of the day by which held vehicles set off early
