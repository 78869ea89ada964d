"""`Actor`: one policy playing a batch of episodes. Every part of the package plays policies through
actors."""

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
        """Forget the episodes in `rows`, because new ones begin there."""

    def bind(self, view: Any) -> None:  # noqa: B027
        """Receive a view of the worlds that this actor plays in. It is called only if the policy
        `needs_view`."""

    @abstractmethod
    def copies(self, rows: np.ndarray, exact: bool = False) -> "Actor":
        """Return a new actor whose k-th episode has the memory of this actor's episode `rows[k]`.
        If `exact`, the copy also makes the same random draws."""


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
    """Runs several actors in turn, and gives each one's output to the next."""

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
