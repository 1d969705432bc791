"""The one thread that changes a served day: by events, by the clock, and in idle time."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from cuda_kernels.runtime.backend import DeviceError
from gpu_dvrp.live.events.context import EventContext, Reply
from gpu_dvrp.live.events.wall_time import WallTime, tick
from gpu_dvrp.live.iso_times import add_iso_times
from gpu_dvrp.live.replanning.improving import improve
from gpu_dvrp.live.session import LiveDay
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.files import log
from gpu_dvrp.service import access, limits
from gpu_dvrp.service.day_view import DayViewer
from gpu_dvrp.service.limits import RefusalError
from gpu_dvrp.service.wall_clock import WallClock

TICK_SECONDS = 5.0
QUIET_SECONDS = 0.25  # without a request, before each idle search
IDLE_SEARCHES = 20  # in vain in a row, and one for each vehicle; then it rests until an event
Job = tuple[Callable[[], Reply], Future[Reply]]


class DayWriter:
    """`view` is the day after the latest change. It is replaced before that change is answered.

    Once the thread runs, other threads may only use `view` and `submit`.
    """

    def __init__(self, day: LiveDay, clock: WallClock | None) -> None:
        self._day, self._clock = day, clock
        self._events, self._ledger = day._events, day._fleet.ledger
        self._jobs = queue.Queue[Job](limits.QUEUED_EVENTS)
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._is_stopping = False
        self._attempts = self._searches_in_vain = 0
        self._last_warning = ""
        self.failure: BaseException | None = None  # which has ended the thread
        self._viewer = DayViewer(day._fleet)
        # It starts from the time, so that it also rises across a restart.
        self._version = time.time_ns() // 10**6
        self.view = self._viewer.view(self._version, self._events.last_event)
        self.tick()

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Finish the event under way. Those that wait are refused."""
        self._is_stopping = True
        self._thread.join()

    def submit(self, work: Callable[[], Reply]) -> Future[Reply]:
        if self._is_stopping:
            raise RefusalError(503, "the service is stopping")
        future = Future[Reply]()
        try:
            self._jobs.put_nowait((work, future))
        except queue.Full:
            raise RefusalError(503, f"{self._jobs.maxsize} events are waiting already") from None
        return future

    def handle(self, event: Any, driver: str | None = None) -> Reply:
        """Apply an event of the dispatcher, or of the driver of this vehicle."""
        is_new = isinstance(event, dict) and not self._events.has_answered(event)
        if is_new and driver is not None:  # checked here, where no order can move meanwhile
            access.require_own_order(event, driver, self.view)
        if is_new:
            self._require_room(event)
        commits, last_event = self._ledger.commits, self._events.last_event
        reply = self._events.handle(event, self._wall_time())
        add_iso_times(reply, self._ledger.clock)
        if commits != self._ledger.commits or last_event is not self._events.last_event:
            self._searches_in_vain = 0
            if not (event["event"] == "undo" and self.tick()):  # undo has turned the clock back
                self._publish()
        return reply

    def quote(self, event: Any) -> Reply:
        self._require_room(event)
        reply = self._events.quote(event, self._wall_time())
        add_iso_times(reply, self._ledger.clock)
        return reply

    def tick(self) -> bool:
        """Bring the day to the time of day, and return whether that changed it."""
        wall = self._wall_time()
        return wall is not None and self._in_background(partial(tick, wall=wall))

    def improve(self) -> bool:
        """Make one short search, and return whether it found a better plan."""
        self._attempts += 1
        self._day._is_idle = True
        try:
            is_better = self._in_background(lambda day: improve(day.planner, self._attempts))
        finally:
            self._day._is_idle = False
        self._searches_in_vain = 0 if is_better else self._searches_in_vain + 1
        return is_better

    def _wall_time(self) -> WallTime | None:
        return self._clock.now() if self._clock else None

    def _require_room(self, event: Any) -> None:
        is_add = isinstance(event, dict) and event.get("event") == "add"
        if is_add and len(self._ledger.orders) + 1 + ("delivery" in event) > limits.ORDERS:
            raise InputError(f"a served day may have {limits.ORDERS:,} orders at most")

    def _in_background(self, work: Callable[[EventContext], bool]) -> bool:
        try:
            has_changed = self._events.in_background(work)
        except (InputError, RunError) as error:
            if str(error) != self._last_warning:
                log.warning("Work between events was rolled back: %s", error)
            self._last_warning = str(error)
            return False
        if has_changed:
            self._publish()
        return has_changed

    def _publish(self) -> None:
        self._version += 1
        self.view = self._viewer.view(self._version, self._events.last_event)

    def _run(self) -> None:
        ticked = time.monotonic()
        try:
            while not self._is_stopping:
                try:
                    job = self._jobs.get(timeout=QUIET_SECONDS)
                except queue.Empty:
                    job = None
                with self._day._lock:
                    if time.monotonic() > ticked + TICK_SECONDS:
                        self.tick()
                        ticked = time.monotonic()
                    if job:
                        self._do(*job)
                    elif self._searches_in_vain < IDLE_SEARCHES + len(self._ledger.plans):
                        self.improve()
        except BaseException as error:
            self.failure = error
        self._is_stopping = True
        while not self._jobs.empty():
            if (future := self._jobs.get()[1]).set_running_or_notify_cancel():
                future.set_exception(RefusalError(503, "the service is stopping"))

    def _do(self, work: Callable[[], Reply], future: Future[Reply]) -> None:
        if not future.set_running_or_notify_cancel():
            return
        try:
            future.set_result(work())
        except RefusalError as error:
            future.set_exception(error)
        except InputError as error:
            future.set_exception(RefusalError(400, error.cause))
        except RunError as error:
            log.warning("An event was rolled back: %s", error)
            future.set_exception(RefusalError(503, str(error)))
        except BaseException as error:  # only a new process can go on, from the journal
            cause = str(error) if isinstance(error, DeviceError) else "the service has failed"
            future.set_exception(RefusalError(503, cause))
            raise
