"""A back end that runs a kernel's own Python with a team of cooperating threads, and watches it.

Threads run one at a time, in a fresh random order after each barrier. It raises `Fault` on a
divergent barrier, a race, an index out of range, a read of unset scratch memory, or an overflow.
"""

import random
import sys
from collections import Counter

import numpy as np
from greenlet import getcurrent, greenlet

from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.binding import Binder

SEVERAL = object()


class Fault(AssertionError):  # noqa: N818
    pass


class Memory:
    """Who has touched each word: threads since the last barrier, and teams since the launch."""

    def __init__(self, values, bits):
        self.values, self.limit = values, 1 << (bits - 1)
        self.by_thread, self.by_team = ({}, {}), ({}, {})  # readers, writers

    def touch(self, at, writing, thread, team):
        for (readers, writers), me, who in (
            (self.by_thread, thread, "threads"),
            (
                self.by_team,
                team,
                "teams",
            ),
        ):
            if writers.get(at, me) != me or (writing and readers.get(at, me) != me):
                raise Fault(f"{who} race on a word")
            if writing:
                writers[at] = me
            elif readers.setdefault(at, me) != me:
                readers[at] = SEVERAL


class Pointer:
    def __init__(self, backend, memory, start, length):
        self.backend, self.memory, self.start, self.length = backend, memory, start, length

    def _word(self, index, writing):
        if not 0 <= index < self.length:
            raise Fault(f"index {index} is out of range for {self.length} words")
        backend = self.backend
        backend.accesses[backend.thread] += 1
        self.memory.touch(self.start + index, writing, backend.thread, backend.team)
        return self.start + index

    def __getitem__(self, index):
        value = self.memory.values[self._word(index, writing=False)]
        if value is None:
            raise Fault("a word of scratch memory is read before it is written")
        return value

    def __setitem__(self, index, value):
        if not -self.memory.limit <= value < self.memory.limit:
            raise Fault(f"{value} overflows")
        self.memory.values[self._word(index, writing=True)] = int(value)


class LockStep(Backend):
    name = description = "lock-step"

    def __init__(self, threads=32, seed=0, ignoring=lambda function, line: False):
        """`ignoring` picks barriers to leave out, to show that their absence is noticed."""
        self.threads, self._rng, self._ignoring = threads, random.Random(seed), ignoring
        self.work_done, self.time_taken = Counter(), Counter()  # in array accesses, by kernel
        self._binder = Binder(
            lambda function: function,
            {
                "rank": lambda: self.thread,
                "size": lambda: threads,
                "sync": self._sync,
                "team_min": lambda value: self._meet(min, value),
                "team_sum": lambda value: self._meet(sum, value),
                "row": self._row,
                "view": self._view,
                "narrow": self._narrow,
            },
        )

    def busy_share(self, kernel):
        """Accesses made, over what all threads could have made while the slowest one worked."""
        return self.work_done[kernel] / (self.threads * self.time_taken[kernel])

    def prepare(self, *kernels):
        pass

    def _run(self, kernel, teams, words, arguments):
        self._tables, bound = {}, self._binder.bind(kernel)
        for team in self._rng.sample(range(teams), teams):
            self.team = team
            scratch = Memory([None] * words, 32)
            self._run_team(
                bound, scratch, (self.team, Pointer(self, scratch, 0, words), *arguments)
            )
        for table, memory in self._tables.values():
            table[:] = np.reshape(memory.values, table.shape)

    def _run_team(self, kernel, scratch, arguments):
        self._scheduler = getcurrent()
        threads = [greenlet(lambda _: kernel(*arguments)) for _ in range(self.threads)]
        answer = None
        while True:
            self.accesses, arrivals = [0] * self.threads, []
            for thread in self._rng.sample(range(self.threads), self.threads):
                self.thread = thread
                arrivals.append(threads[self.thread].switch(answer))
            self.work_done[kernel.__name__] += sum(self.accesses)
            self.time_taken[kernel.__name__] += max(self.accesses)
            for memory in (scratch, *(memory for _, memory in self._tables.values())):
                memory.by_thread = {}, {}
            if len({arrival and arrival[0] for arrival in arrivals}) > 1:
                raise Fault("a divergent barrier")
            if arrivals[0] is None:
                return
            answer = arrivals[0][1]([value for _, _, value in arrivals])

    def _sync(self):
        caller = sys._getframe(1)
        if not self._ignoring(caller.f_code.co_name, caller.f_lineno):
            self._meet(min, 0)

    def _meet(self, reduction, value):
        if not -(2**63) <= value < 2**63:
            raise Fault(f"{value} overflows")
        frame, site = sys._getframe(1), []
        while frame:
            site.append((frame.f_code.co_name, frame.f_lineno))
            frame = frame.f_back
        return self._scheduler.switch((tuple(site), reduction, value))

    def _row(self, table, index):
        if id(table) not in self._tables:
            self._tables[id(table)] = table, Memory(table.ravel().tolist(), 8 * table.itemsize)
        if not 0 <= index < len(table):
            raise Fault(f"row {index} is out of range for {len(table)} rows")
        return Pointer(self, self._tables[id(table)][1], index * table.shape[1], table.shape[1])

    def _view(self, pointer, start, length):
        if not 0 <= start <= start + length <= pointer.length:
            raise Fault(f"a view of {length} words at {start} is out of range")
        return Pointer(self, pointer.memory, pointer.start + start, length)

    @staticmethod
    def _narrow(value):
        if not -(2**31) <= value < 2**31:
            raise Fault(f"{value} overflows")
        return value
