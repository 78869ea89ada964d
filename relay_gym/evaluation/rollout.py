"""`rollout`: one episode of `evaluate`, step by step."""

import dataclasses
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from relay_gym.core.simulator import Simulator
from relay_gym.core.truth import State
from relay_gym.errors import InputError, whole_number
from relay_gym.evaluation.comparison import evaluate
from relay_gym.evaluation.episodes import play_episodes
from relay_gym.evaluation.lineup import Entrant, set_up
from relay_gym.evaluation.match import Arena
from relay_gym.files import PathLike, write_csv
from relay_gym.policies import PolicyLike
from relay_gym.scenario import Scenario, ScenarioLike, scenario_from
from relay_gym.seeds import EVALUATION_END
from relay_gym.terrain.height_map import Terrain

_OF_STATE = ("time", "relay_position", "relay_velocity", "relay_heading_deg", "command")
_OF_AGENTS = ("agent_positions", "in_view")
_OF_OUTCOME = ("all_in_view", "all_linked", "collision")
_OF_PLAY = inspect.signature(set_up).parameters.keys() - {"policies"}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Episode(Mapping[str, np.ndarray]):
    """What `rollout` returns: arrays with a row for each step, by key or as attributes. They are
    `time`, `relay_position`, `relay_velocity`, `relay_heading_deg`, `command`, `agent_positions`
    and `in_view`, as in `State`; `all_in_view`, `all_linked`, `collision`, `reward`; and each
    metric.
    """

    scenario: Scenario
    """The settings that it was played with."""
    seed: int
    """The seed, as in `evaluate`."""
    terrain: Terrain | None
    """The map under it, in its world frame."""
    station_position: np.ndarray | None
    """The top of the station's mast, if it has one."""
    _arrays: dict[str, np.ndarray]
    _scenes: list[Any]  # from the start, and so one more

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in vars(self).get("_arrays", ()):
            raise AttributeError(f"An Episode has no {name!r}.")
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return f"<Episode of {len(self.time)} steps, {self._scenes[0].caption}: {', '.join(self)}>"

    def save_csv(self, path: PathLike) -> None:
        """A row for each step."""
        columns = self._columns()
        write_csv(path, [columns, *zip(*columns.values(), strict=True)])

    def _columns(self) -> dict[str, list[Any]]:
        columns = {}
        for name, values in self.items():
            for index in np.ndindex(values.shape[1:]):
                agent, axes = (index[:1], index[1:]) if name in _OF_AGENTS else ((), index)
                stem = "position" if name == "agent_positions" else name
                parts = *(f"agent_{k}" for k in agent), stem, *("xyz"[k] for k in axes)
                columns["_".join(parts)] = values[(slice(None), *index)].tolist()
        return columns

    def _at(self, time: float) -> Any:
        """The scene to draw, between two steps if need be."""
        steps = min(round(time / self.scenario.dt, 9), len(self._scenes) - 1)
        later = int(np.ceil(steps))
        return self._scenes[later].back_towards(self._scenes[max(later - 1, 0)], later - steps)


def rollout(
    policy: PolicyLike, seed: int = 0, *, scenario: ScenarioLike = "field", **settings: Any
) -> Episode:
    """Play the episode that `evaluate` scores with this seed, and keep every step.

    Args:
        policy: One of anything that `evaluate` takes.
        seed: The episode's.
        scenario: A preset's name, a TOML file or a `Scenario`.
        **settings: The other arguments of `evaluate`, such as `opponent`, `metrics` or `shield`.
    """
    given = {name: settings.pop(name) for name in _OF_PLAY & settings.keys()}
    for name in {"episodes", "baseline"} & settings.keys():
        raise InputError(f"rollout plays one episode of one policy, and takes no {name}.")
    lineup, arena = set_up([policy], scenario=scenario_from(scenario, settings, evaluate), **given)
    if len(lineup.entrants) > 1:
        raise InputError(f"rollout plays one policy, and this is {len(lineup.entrants)} of them.")
    (entrant,) = lineup.entrants.values()
    return recorded(entrant, arena, whole_number("seed", seed, 0, EVALUATION_END - 1))


def recorded(entrant: Entrant, arena: Arena, seed: int) -> Episode:
    steps, scenes, seen = list[dict[str, Any]](), list[Any](), list[Simulator]()
    earner = "agents_reward" if arena.scores_agents else "relay_reward"

    def record(simulator: Simulator) -> None:
        state, outcome = State(simulator), simulator.outcomes[0]
        if not state.time[0]:  # a wrapper may reset more than once
            steps[:], scenes[:], seen[:] = [], [], [simulator]
        step = {name: getattr(state, name)[0] for name in (*_OF_STATE, *_OF_AGENTS)}
        step |= {name: outcome[name] for name in _OF_OUTCOME} | {"reward": outcome[earner]}
        steps.append(step | simulator.metrics_of(0))
        scenes.append(simulator.snapshot())

    own = dataclasses.replace(entrant.playing_in(arena), recorder=record)
    play_episodes(entrant.policy, own, range(seed, seed + 1))
    arrays = {name: np.array([step[name] for step in steps[1:]]) for name in steps[0]}
    stations = seen[0].station_positions()
    station = None if stations is None else stations[0]
    return Episode(seen[0].scenario, seed, seen[0].terrain(), station, arrays, scenes)
