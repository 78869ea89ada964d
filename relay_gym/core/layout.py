"""`Layout`: the sizes and names by which the rest of the package knows a kind of world."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym.core.model.state import Bounds
from relay_gym.scenario import Scenario

STEP_INFO = ("all_in_view", "collision", "all_linked", "min_distance", "cost", "shield_change")
MODELS = {2: "relay_gym.core.plane", 3: "relay_gym.core.space"}  # each loads when it is first used


@dataclass(frozen=True)
class Law:
    """A baseline control law whose constants can be tuned."""

    name: str
    constants: type  # a dataclass
    bounds: Callable[[Scenario], list[tuple[float, float]]]  # within which `tune` searches
    generations: int  # that it needs
    flown: Callable[[Scenario, Any], Callable[[np.ndarray, np.ndarray], None]]
    """Takes a scenario and constants, and returns a function that fills in the actions for a batch
    of observations."""
    derived: Callable[[Scenario], Any] | None = None
    """Works out constants from a scenario, so that the law needs no tuning."""
    derived_name: str | None = None  # of the policy that flies with those


@dataclass(frozen=True)
class Layout:
    """The sizes, names and baselines of one kind of world: the plane, space, or a town with a
    radio."""

    place: str  # for messages
    ids: Mapping[str, str]  # for each role
    relay_bounds: Bounds
    team_bounds: Bounds  # what the agents observe once,
    agent_bounds: Bounds  # and then for each of them
    relay_actions: int
    agent_actions: int  # for each
    step_info: tuple[str, ...]
    laws: tuple[Law, ...]
    baselines: tuple[str, ...]  # the analytic policies that play here
    lineup: tuple[str, ...]  # what `evaluate` compares unless it is told
    player: str  # and what `play` and `record` show
    attackers: tuple[str, ...]  # the shipped evaders
    view_size: int
    views_of: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    """Takes the evader's observations, and returns each agent's view, as a row of `view_size`
    entries. It also returns a sign for each agent, which is −1 if that agent sees the scene
    mirrored."""
    rival: str | None = None  # the best baseline, where it is too slow for the line-up
    extends: "Layout | None" = None
    """A layout whose observation is the beginning of this one's, so that its relays can fly here
    too."""

    @property
    def law(self) -> Law:
        """The law that `tune` fits."""
        return self.laws[0]

    def evader_bounds(self, n_agents: int) -> Bounds:
        per_agent = self.agent_bounds.items()
        return self.team_bounds | {
            f"agent_{i}_{k}": x for i in range(n_agents) for k, x in per_agent
        }

    def views(self, observations: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return each walker's view of the team, as `views_of` does. If the observations are a Dict
        with `cover`, each walker's cover is appended to its view."""
        if isinstance(observations, np.ndarray) and not observations.dtype.names:
            return self.views_of(observations)
        views, sides = self.views_of(observations["summary"])
        return np.hstack([views, observations["cover"].reshape(len(views), -1)]), sides

    def team_actions(self, actions: np.ndarray, side: np.ndarray) -> np.ndarray:
        """Join actions that have a row for each world and agent into the evader's actions, which
        have a row for each world."""
        mirrored = actions.reshape(*side.shape, self.agent_actions).copy()
        mirrored[..., 1] *= side
        return mirrored.reshape(len(side), -1)


def package_of(scenario: Scenario) -> str:
    return "relay_gym.core.radio" if scenario.frequency_ghz else MODELS[scenario.dimensions]


def layout_of(scenario: Scenario) -> Layout:
    return importlib.import_module(f"{package_of(scenario)}.layout").layout_of(scenario)
