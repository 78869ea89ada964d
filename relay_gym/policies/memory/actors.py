"""`Actor`: one policy playing a batch of episodes. Whatever plays a policy uses one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

Rows = np.ndarray | slice
ALL = slice(None)


class Actor(ABC):
    @abstractmethod
    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        """The next action in each of the episodes `rows`, which have these observations."""

    @abstractmethod
    def reset(self, rows: Rows) -> None:
        """Forget the episodes in `rows`: new ones begin there."""

    @abstractmethod
    def copies(self, rows: np.ndarray) -> "Actor":
        """A new actor whose k-th episode remembers what this one's `rows[k]` does."""


class Stateless(Actor):
    def __init__(self, function: Callable[[np.ndarray], np.ndarray]) -> None:
        self._function = function

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        return self._function(observations)

    def reset(self, rows: Rows) -> None:
        """There is nothing to forget."""

    def copies(self, rows: np.ndarray) -> Actor:
        return self


class Chain(Actor):
    """Each actor's output is the next one's input."""

    def __init__(self, links: Sequence[Actor]) -> None:
        self._links = links

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        for link in self._links:
            observations = link.act(observations, rows)
        return observations

    def reset(self, rows: Rows) -> None:
        for link in self._links:
            link.reset(rows)

    def copies(self, rows: np.ndarray) -> Actor:
        return Chain([link.copies(rows) for link in self._links])
