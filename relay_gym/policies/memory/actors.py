"""`Actor`: one policy playing a batch of episodes. Whatever plays a policy uses one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

Rows = np.ndarray | slice
ALL = slice(None)


class Actor(ABC):
    @abstractmethod
    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        """Return the next action in each of the episodes `rows`, which have these observations."""

    @abstractmethod
    def reset(self, rows: Rows) -> None:
        """Forget the episodes in `rows`: new ones begin there."""

    def bind(self, view: Any) -> None:  # noqa: B027
        """Take a view of the worlds that it plays in. Only one that `needs_view` is given that."""

    @abstractmethod
    def copies(self, rows: np.ndarray, exact: bool = False) -> "Actor":
        """Return a new actor whose k-th episode remembers what this one's `rows[k]` does. If
        `exact`, it also makes the same random draws."""


class Stateless(Actor):
    def __init__(self, function: Callable[[np.ndarray], np.ndarray]) -> None:
        self._function = function

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        return self._function(observations)

    def reset(self, rows: Rows) -> None:
        """Do nothing, since this actor has no memory."""

    def copies(self, rows: np.ndarray, exact: bool = False) -> Actor:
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

    def bind(self, view: Any) -> None:
        for link in self._links:
            link.bind(view)

    def copies(self, rows: np.ndarray, exact: bool = False) -> Actor:
        return type(self)([link.copies(rows, exact) for link in self._links])
