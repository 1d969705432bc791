"""Drive days through their decisions, side by side, so that one launch can carry them all."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence

from cuda_kernels.runtime.clock import search_clock
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.errors import RunError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.dispatcher import Dispatcher
from gpu_dvrp.simulation.snapshot import Method

QUIET = 0.02  # with a time limit and events, this share of the day without news brings a decision
FIRST_SHARE = 0.1  # of a time limit, for the first plan, which starts from nothing
LAST_SHARE = 0.2  # for the first plan after the cut-off, which no order will disturb
ENDLESS_SHARE = 0.03  # of what is left, for each decision of a day without closing time
CLOSING_SHARE = 0.04  # for the orders that come later than any in the history
LATE_SHARE = 0.8  # of what is left then, for each decision


class SimulatedDay:
    """Holds back the orders that are not revealed yet."""

    def __init__(self, instance: Instance, rules: Rules, seed: int, number: int = 0) -> None:
        self.instance, self.rules = instance, rules
        self.dispatcher = Dispatcher(instance, rules, seed, number)
        self.seconds = 0.0
        self._slice = 0
        self._time: float | None = instance.start
        known = [(rules.known_from(instance, order), order) for order in instance.orders]
        self._hidden = deque(sorted(known, key=lambda entry: entry[0]))

    @property
    def is_over(self) -> bool:
        return self._time is None

    @property
    def progress(self) -> float:
        length = self.instance.end - self.instance.start
        if self._time is None or not 0 < length < math.inf:
            return 1.0 if self._time is None else 0.0
        return min((self._time - self.instance.start) / length, 1.0)

    def skip_to(self, time: float | None, seconds: float) -> None:
        """Go on at a later decision, or be over. The dispatcher holds all decisions before it."""
        self._time, self._slice, self.seconds = time, len(self.dispatcher.decisions), seconds
        for _ in range(self.dispatcher.known):
            self._hidden.popleft()

    @property
    def work_done(self) -> float:
        """The share of the decisions made. Where each order brings one, the clock cannot tell."""
        if self.rules.slices != "events" or self.is_over:
            return self.progress
        return 1 - (len(self._hidden) + 1) / (len(self.instance.orders) + 1)

    def reveal(self) -> None:
        """Move to the next decision."""
        assert self._time is not None
        self.dispatcher.advance(self._time)
        orders = []
        while self._hidden and self._hidden[0][0] <= self._time:
            orders.append(self._hidden.popleft()[1])
        self.dispatcher.add(orders)

    def next_slice(self) -> float:
        """The next decision as far as the rules foretell it: never, or at any moment."""
        slices = self.rules.slices
        if slices == "events":
            return -math.inf
        if slices is None or self._slice + 1 >= slices:
            return math.inf
        return self.rules.slice_time(self.instance, self._slice + 1)

    def schedule(self, timed: bool) -> None:
        """Find the next decision, if there is anything left to decide."""
        upcoming, self._slice = self.next_slice(), self._slice + 1
        if upcoming == -math.inf and (forecast := self.dispatcher.forecast):
            upcoming = forecast.later(self.dispatcher.now)  # should the orders fail to come
        elif upcoming == -math.inf:
            is_restless = timed and not self.rules.looks_ahead  # which saves its time for news
            quiet = QUIET * (self.instance.end - self.instance.start) if is_restless else 0.0
            upcoming = self.dispatcher.now + (quiet or math.inf)
        if not self.dispatcher.open and (not self._hidden or self.rules.slices == "events"):
            upcoming = math.inf
        if self._hidden:
            upcoming = min(upcoming, self._hidden[0][0])
        self._time = upcoming if upcoming < math.inf else None

    def allowance(self, time_limit: float) -> float:
        """The seconds for this decision, from the clock and the rules alone."""
        if self.next_slice() == math.inf:
            share = 1.0
        elif self.instance._history and (forecast := self.dispatcher.forecast):
            if forecast.later(self.dispatcher.now) == math.inf:
                return (time_limit - self.seconds) * LATE_SHARE
            share = (1 - CLOSING_SHARE) * forecast.progress(self.dispatcher.now)
        elif self.instance.end == math.inf:
            first = not self.dispatcher.decisions
            return (time_limit - self.seconds) * (FIRST_SHARE * 4 if first else ENDLESS_SHARE)
        elif self.rules.cutoff is None or self.rules.cutoff == 1:
            share = 1 - (1 - FIRST_SHARE) * (1 - self.progress) ** 2
        elif self.progress < self.rules.cutoff - 1e-9:
            share = FIRST_SHARE + (1 - FIRST_SHARE - LAST_SHARE) * self.progress / self.rules.cutoff
        else:
            share = 1.0
        return share * time_limit - self.seconds


def run_days(
    days: Sequence[SimulatedDay],
    method: Method,
    time_limit: float | None = None,
    iterations: int | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
    on_search: Callable[[float], None] = lambda share: None,
) -> Iterator[SimulatedDay]:
    """Yield each day as it ends. Days that share a decision share its time equally.

    `on_progress` gets the share of the days that is done, and `on_search` that of each decision.
    """
    yield from (day for day in days if day.is_over)
    running = [day for day in days if not day.is_over]
    while running:
        _decide(running, method, time_limit, iterations, on_search)
        on_progress(sum(day.work_done for day in days) / len(days))
        yield from (day for day in running if day.is_over)
        running = [day for day in running if not day.is_over]


def _decide(
    days: Sequence[SimulatedDay],
    method: Method,
    time_limit: float | None,
    iterations: int | None,
    on_search: Callable[[float], None],
) -> None:
    started = search_clock()
    for day in days:
        day.reveal()
    deciding, seconds = list(days), None
    if time_limit is not None:
        deciding = [day for day in days if day.dispatcher.new or day.allowance(time_limit) > 0]
        seconds = sum(max(day.allowance(time_limit), 0.0) for day in deciding)
    snapshots = [day.dispatcher.snapshot(day.next_slice()) for day in deciding]
    asked = [snapshot for snapshot in snapshots if snapshot.order_count and snapshot.vehicle_count]
    on_search(0.0)
    answers = method.plan(asked, Budget(seconds, iterations, started, on_search)) if asked else []
    if len(answers) != len(asked):
        raise RunError(f"the method returned {len(answers)} plans for {len(asked)} snapshots")
    plans = dict(zip(asked, answers, strict=True))
    each = (search_clock() - started) / len(days)
    for day, snapshot in zip(deciding, snapshots, strict=True):
        day.dispatcher.adopt(snapshot, plans.get(snapshot, snapshot.plan), day.next_slice(), each)
    for day in days:
        day.schedule(timed=time_limit is not None)
    each = (search_clock() - started) / len(days)
    for day in days:
        day.seconds += each
