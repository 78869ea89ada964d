"""`Policy`: the interface of what `load_policy` returns, which a user may also subclass."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relay_gym import roles
from relay_gym.errors import InputError, finite_array
from relay_gym.scenario import Scenario


class Policy(ABC):
    """Maps observations to actions, and has SB3's `predict`. In a subclass, `act` is given batches
    of one row, unless the class sets `batched = True`."""

    role: str
    """What the policy's action controls: `residual`, `direct`, `generalist` or `evader`."""
    scenario: Scenario | None = None
    """The scenario that it was made for, where that is known."""

    @abstractmethod
    def act(self, observations: np.ndarray) -> np.ndarray:
        """Return the actions for a float32 batch of observations, one to a row."""

    def reset(self) -> None:  # noqa: B027
        """Forget the episode so far."""

    def value(self, observation: ArrayLike) -> Any:
        """Return the critic's estimate of the discounted return from one observation, or from each
        of a batch. `scout`, and any other generalist from `train`, has a critic."""
        raise InputError(f"{getattr(self, 'name', type(self).__name__)!r} has no critic.")

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        """Return the action for one observation, or the actions for a batch, and no state."""
        given = finite_array("The observation", observation)
        batch = np.atleast_2d(given).astype(np.float32)
        calls = [batch] if getattr(self, "batched", False) else batch[:, None]
        label = f"The action from {getattr(self, 'name', type(self).__name__)!r}"
        actions = np.concatenate([np.array(finite_array(label, self.act(x))) for x in calls])
        stated = self.scenario if isinstance(self.scenario, Scenario) else Scenario()
        fits = batch.shape[1] == len(roles.observation_bounds(self.role, stated))
        size = roles.action_size(self.role, stated) if fits else actions.shape[-1]
        actions = finite_array(label, actions, (len(batch), size))
        return (actions[0] if given.ndim == 1 else actions), None

    def __call__(self, observation: ArrayLike) -> np.ndarray:
        return self.predict(observation)[0]
