"""A part of an order search that comes before the annealing of the whole order."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

# Between two looks at the clock. Pieces that are paced by Python take long for their evaluations.
_PIECES_AT_ONCE = 16


class Opening(ABC):
    """It leaves the best order that it finds in the chain."""

    def __init__(self, step: int, speed: float) -> None:
        self.speed, self.is_done = speed, False
        self._step, self._allowed, self._progress = step, 0, 0.0
        self._pieces = self._work()

    def advance(self, evaluations: int, progress: float) -> int:
        """Spend at most this many evaluations, and say how many it took."""
        self._allowed, self._progress = evaluations, progress
        self._pieces_left = _PIECES_AT_ONCE
        while self._pieces_left > 0 and not self.is_done and self._allowed >= self._step:
            self._pieces_left -= 1
            spent = next(self._pieces, None)
            self._allowed, self.is_done = self._allowed - (spent or 0), spent is None
        return evaluations - self._allowed

    def _then_pause(self, spent: int) -> int:
        """For a piece after which the clock must be read."""
        self._pieces_left = 0
        return spent

    @abstractmethod
    def _work(self) -> Iterator[int]:
        """Works in pieces of at most what is allowed, and yields the evaluations of each."""
