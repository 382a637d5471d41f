"""The queue of what is still to happen in one series."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from typing import TypeVarTuple

Arguments = TypeVarTuple("Arguments")


class Events:
    def __init__(self) -> None:
        self.now = 0
        self._due: list[tuple[int, int, Callable[..., object], tuple[object, ...]]] = []
        self._serials = count()

    def at(self, ts: int, action: Callable[[*Arguments], object], *arguments: *Arguments) -> None:
        """Events due at one instant happen in the order in which they were added."""
        heappush(self._due, (max(ts, self.now), next(self._serials), action, arguments))

    def run(self) -> None:
        while self._due:
            self.now, _, action, arguments = heappop(self._due)
            action(*arguments)
