"""The table of an episode's figures: the built-in ones, and those of a scenario's metrics."""

import dataclasses
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from relay_gym.core.model.scoring import AGENTS_TERMS, RELAY_TERMS
from relay_gym.core.model.state import OUTCOME
from relay_gym.errors import InputError
from relay_gym.metrics.listing import is_custom
from relay_gym.metrics.metric import Metric
from relay_gym.scenario import Scenario

# Where a figure is shown: in an episode's last `info`; in full tables and result files; in the
# brief table; on the learning curve; and in the report's charts.
INFO, TABLE, BRIEF, CURVE, CHARTS = (1 << k for k in range(5))
_SCORES = TABLE | BRIEF | CURVE | CHARTS
_SHARE = (0.0, 1.0)


@dataclasses.dataclass(frozen=True)
class EpisodeFigure:
    """One number that describes an episode, such as its FoV retention, with how to read it and how
    to show it."""

    name: str
    read: Callable[[Any], np.ndarray]  # from a simulator, for each world's episode so far
    shown: int = 0
    label: str = ""
    digits: int | None = None  # after the point; or None, for a quantity of any size
    bounds: tuple[float, float] = (-math.inf, math.inf)
    about: str = ""  # for the legend
    is_rate: bool = False  # each episode gives a yes or a no, and the mean is shown as a percentage
    rare_losses: bool = False  # it has no useful lower bound, and rare losses decide its mean
    may_gain: bool = False  # it has rare losses, but may also be above 0


def _total(field: str) -> Callable[[Any], np.ndarray]:
    return lambda simulator: simulator.worlds[field]


def _mean(field: str, at_first: float = 0.0) -> Callable[[Any], np.ndarray]:
    def read(simulator: Any) -> np.ndarray:
        steps = simulator.worlds["step"]
        return np.where(steps > 0, simulator.worlds[field] / np.maximum(steps, 1), at_first)

    return read


def _is_success(simulator: Any) -> np.ndarray:
    worlds = simulator.worlds
    return (worlds["steps_in_view"] == worlds["step"]) & (worlds["collisions"] == 0)


_BUILT_IN = (
    EpisodeFigure(
        "fov_retention", _mean("steps_in_view", 1), INFO | _SCORES, "FoV retention", 4, _SHARE,
        "Retention is the share of steps with every agent in view, or linked.",
    ),
    EpisodeFigure(
        "collided", lambda simulator: simulator.worlds["collisions"] > 0, _SCORES, "Collisions", 1,
        _SHARE, "Collisions is the share of episodes with any.", is_rate=True,
    ),
    EpisodeFigure(
        "link_retention", _mean("steps_linked", 1), INFO | _SCORES, "Link retention", 3, _SHARE
    ),
    EpisodeFigure("collisions", _total("collisions"), INFO),
    EpisodeFigure("is_success", _is_success, INFO),
    EpisodeFigure(
        "least_distance", _total("least_distance"), TABLE, "Least distance", 2,
        about="Distances and gaps are in m.",
    ),
    EpisodeFigure("mean_range", _mean("range_sum"), TABLE | CURVE, "Mean range", 1),
    EpisodeFigure(
        "effort", _mean("effort_sum"), TABLE, "Effort", 2,
        about="Effort is the commanded speed, and command change its change in a step, in m/s.",
    ),
    EpisodeFigure(
        "return", _total("reward_sum"), TABLE | BRIEF | CURVE, "Return", 1, rare_losses=True
    ),
    EpisodeFigure("least_border", _total("least_border"), TABLE, "Least border gap", 2),
    EpisodeFigure("command_change", _mean("change_sum"), TABLE, "Command change", 2),
)  # fmt: skip
_SERVED = EpisodeFigure(
    "served", _mean("steps_served", 1), INFO | _SCORES, "Served", 3, _SHARE,
    "Served is the share of steps with every agent both in view and linked.",
)  # fmt: skip
# Where the agents' policies are compared, the return is theirs.
_OF_AGENTS = EpisodeFigure(
    "return", _total("agents_sum"), _SCORES, "Agents' return", 1, rare_losses=True, may_gain=True
)
# A metric's name stands beside these: in `info` and `reward_terms`, and as a column of a file.
_TAKEN = {
    *(figure.name for figure in _BUILT_IN),
    *(OUTCOME.names or ()),
    *{*RELAY_TERMS, *AGENTS_TERMS} - {"served"},
    *("reward_terms", "final_obs", "final_info", "episode", "terminal_observation"),
    *("TimeLimit.truncated", "policy", "seed", "steps", "start_time", "time", "reward", "in_view"),
    *("relay_position", "relay_velocity", "relay_heading_deg", "command", "agent_positions"),
    *("collision", "observations", "actions"),
}
# An episode's CSV has a column for each axis of these, and for each agent.
_SPLIT_COLUMN = re.compile(
    r"(relay_position|relay_velocity|command|agent_\d+_position)_[xyz]|agent_\d+_in_view|action_\d+"
)


def _figure_of(metric: Metric, column: int, steps: int) -> EpisodeFigure:
    low, high = (end * (steps if metric.reduce == "sum" else 1) for end in metric.bounds)
    about = f"{metric.label or metric.name} is the {metric.reduce} over an episode's steps."
    return EpisodeFigure(
        metric.name, lambda simulator: simulator.readings["episode"][:, column].copy(), _SCORES,
        metric._heading, None, (low, high), "" if metric.reduce == "mean" else about,
    )  # fmt: skip


def _our_figures(scenario: Scenario) -> tuple[EpisodeFigure, ...]:
    return (_SERVED, *_BUILT_IN) if scenario.reports_served else _BUILT_IN


def figures_of(scenario: Scenario, shown: int = 0, of_agents: bool = False) -> list[EpisodeFigure]:
    """Return all the figures of a scenario's episodes, or those that are `shown` in one place."""
    figures = list(_our_figures(scenario))
    figures += [_figure_of(x, k, scenario.steps) for k, x in enumerate(scenario.metrics)]
    if any(metric.weight for metric in scenario.metrics):
        figures = [dataclasses.replace(x, may_gain=True) if x.rare_losses else x for x in figures]
    if of_agents:
        figures = [_OF_AGENTS if figure.name == "return" else figure for figure in figures]
    return [figure for figure in figures if figure.shown & shown == shown]


def totals(simulator: Any, shown: int = 0, of_agents: bool = False) -> dict[str, np.ndarray]:
    """Return the figures of each world's episode so far."""
    scenario = simulator.scenario
    figures = _our_figures(scenario) if shown == INFO else figures_of(scenario, 0, of_agents)
    found = {x.name: x.read(simulator) for x in figures if x.shown & shown == shown}
    if scenario.has_several_maps:
        found["map"] = simulator.worlds["map"]
    return found


def require_free_names(scenario: Scenario) -> None:
    names = [metric.name for metric in scenario.metrics]
    flat_terms = {f"reward_{name}" for name in (*RELAY_TERMS, *AGENTS_TERMS, *names)}
    taken = _TAKEN | flat_terms | scenario.randomize.keys()  # each draw is a column of the results
    if scenario.reports_served:
        taken.add("served")
    if scenario.has_several_maps:
        taken |= {"map", "terrain"}
    for metric in filter(is_custom, scenario.metrics):
        if metric.name in taken or _SPLIT_COLUMN.fullmatch(metric.name):
            raise InputError(
                f"The metric's name {metric.name!r} is taken by a figure, a key or a column "
                "of ours."
            )
