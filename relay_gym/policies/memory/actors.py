"""`Actor`: one policy playing a batch of episodes. Whatever plays a policy uses one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from relay_gym.errors import finite_array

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


class Checked(Actor):
    """Refuses actions that are not finite, or not `size` for each episode."""

    def __init__(self, inner: Actor, name: str, size: int) -> None:
        self._inner, self._name, self._size = inner, name, size

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        actions, shape = self._inner.act(observations, rows), (len(observations), self._size)
        return finite_array(f"The action from {self._name!r}", actions, shape)

    def reset(self, rows: Rows) -> None:
        self._inner.reset(rows)

    def copies(self, rows: np.ndarray) -> Actor:
        return Checked(self._inner.copies(rows), self._name, self._size)
