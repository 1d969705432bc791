"""What a policy gains over the default on the days that were kept back."""

import math
from typing import NamedTuple

from gpu_dvrp.experiments.intervals import half_width
from gpu_dvrp.experiments.tuning.trials import TrialTotals
from gpu_dvrp.model.travel import Floats


class MeanSaving(NamedTuple):
    """A mean over days, with half the width of its 95% interval."""

    mean: float
    half_width: float  # infinite for one day

    @classmethod
    def of(cls, savings: Floats) -> "MeanSaving":
        return cls(float(savings.mean()), half_width(savings))

    def __str__(self) -> str:
        if self.half_width == math.inf:
            return f"{self.mean:,.2f} (one day gives no interval)"
        low, high = self.mean - self.half_width, self.mean + self.half_width
        return f"{self.mean:,.2f} (95% interval {low:,.2f} to {high:,.2f})"


class PolicyGain(NamedTuple):
    unserved: MeanSaving
    cost: MeanSaving
    default_cost: float

    @classmethod
    def of(cls, totals: TrialTotals) -> "PolicyGain":
        """From the totals of the default policy and another, in that order."""
        unserved, cost = (MeanSaving.of(own[0] - own[1]) for own in (totals.unserved, totals.cost))
        return cls(unserved, cost, float(totals.cost[0].mean()))

    @property
    def is_positive(self) -> bool:
        return (self.unserved.mean, self.cost.mean) > (0, 0)

    def lines(self) -> list[str]:
        lines = [f"Cost saved a day: {self.cost}, of {self.default_cost:,.2f}"]
        if self.unserved.mean or 0 < self.unserved.half_width < math.inf:
            lines.insert(0, f"More required orders served a day: {self.unserved}")
        deciding = self.unserved if self.unserved.mean else self.cost
        if self.is_positive and deciding.mean <= deciding.half_width:
            lines.append("This gain may be chance; more days or more time would tell")
        return lines
