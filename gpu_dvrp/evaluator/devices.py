"""Choose a back end for each of an evaluator's calls, and keep its problems there."""

from collections.abc import Callable
from typing import Any, TypeVar

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.backends import (
    SECONDS_AN_ORDER,
    Work,
    announce,
    require_backend,
    run_or_fall_back,
    suited_to,
)
from gpu_dvrp.evaluator.device_state import DeviceEvaluator
from gpu_dvrp.evaluator.problems import Packing
from gpu_dvrp.evaluator.rich_state import RichEvaluator
from gpu_dvrp.evaluator.split import TourSplitter

SPARE_PACKINGS = 3  # kept beyond one for each problem, for a loop that makes calls of several kinds
Answer = TypeVar("Answer")


class Devices:
    """The back end that was asked for, and the packed problems that recent calls used."""

    def __init__(self, asked: str, threads: int | None, problems: int) -> None:
        require_backend(asked, threads)
        self._asked, self._threads, self._problem_count = asked, threads, problems
        self._announced: Backend | None = None
        self._seconds = 0.0  # of one core, by estimate, for all calls so far
        self._evaluators: dict[Any, DeviceEvaluator] = {}  # the one used last comes last
        self._splitters: dict[DeviceEvaluator, TourSplitter] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts with nothing on a device, so that it can go to another process."""
        return Devices, (self._asked, self._threads, self._problem_count)

    def run(
        self, job: Callable[[Backend], Answer], members: int, orders: int, on_device: bool
    ) -> Answer:
        """Do a job on the back end that suits so many members, with so many orders among them."""

        def announced(backend: Backend) -> Answer:
            self._announced = backend  # `fall_back` says so itself if it changes the choice
            return job(backend)

        chosen = require_backend(self._asked, self._threads)
        if not chosen:  # by the work of all calls so far, so that a long loop moves to a GPU
            self._seconds += orders * SECONDS_AN_ORDER
            choice = suited_to(Work(members, self._seconds, on_device), self._threads)
            chosen = choice.backend if choice.backend is self._announced else announce(choice)
        return run_or_fall_back(chosen, self._asked, self._threads, announced)

    def evaluator(self, backend: Backend, *packings: Packing) -> DeviceEvaluator:
        """For problems of one route model."""
        key, kind = (backend, packings), RichEvaluator if packings[0].trips else DeviceEvaluator
        self._evaluators[key] = found = self._evaluators.pop(key, None) or kind(backend, packings)
        for old in list(self._evaluators)[: -(self._problem_count + SPARE_PACKINGS)]:
            self._splitters.pop(self._evaluators.pop(old), None)
        return found

    def splitter(self, backend: Backend, packing: Packing) -> TourSplitter:
        device = self.evaluator(backend, packing)
        if device not in self._splitters:
            self._splitters[device] = TourSplitter(device)
        return self._splitters[device]
