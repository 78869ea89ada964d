"""`rollout`: one episode of `evaluate`, step by step."""

import copy
import dataclasses
import inspect
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from relay_gym.core.observed import Observed, packed
from relay_gym.core.simulator import Simulator
from relay_gym.core.truth import State
from relay_gym.errors import InputError, whole_number
from relay_gym.evaluation.comparison import evaluate
from relay_gym.evaluation.episodes import play_episodes
from relay_gym.evaluation.lineup import Competitor, prepare_lineup
from relay_gym.evaluation.match import Setup
from relay_gym.files import PathLike, keeping_inputs, write_csv
from relay_gym.policies import PolicyLike
from relay_gym.scenario import Scenario, ScenarioLike
from relay_gym.scenario.loading import require_settings
from relay_gym.seeds import EVALUATION_END
from relay_gym.terrain.height_map import Terrain

_OF_STATE = ("time", "relay_position", "relay_velocity", "relay_heading_deg", "command")
_OF_AGENTS = ("agent_positions", "in_view")
_OF_OUTCOME = ("all_in_view", "all_linked", "collision")
_OF_PLAY = inspect.signature(prepare_lineup).parameters.keys() - {"policies", "settings"}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Episode(Mapping[str, np.ndarray]):
    """What `rollout` returns. It holds arrays with a row for each step, which you can read by key
    or as attributes.

    `time`, `relay_position`, `relay_velocity`, `relay_heading_deg`, `command`, `agent_positions`
    and `in_view` are as in `State`. There are also `all_in_view`, `all_linked`, `collision`,
    `reward` and each metric. All of those describe the end of the step.

    `observations` has what the relay observed before the step, and `actions` has what it then did.
    Both are as the environment sees them, without any wrappers. With the role `evader`, they are
    the agents'. A Dict observation is a structured array, with a field for each key.
    """

    scenario: Scenario
    """The scenario in which the episode was played."""
    seed: int
    """The seed, as in `evaluate`."""
    terrain: Terrain | None
    """The map under the episode, in its world frame."""
    station_position: np.ndarray | None
    """The position of the top of the station's mast, if there is a station."""
    draws: dict[str, float]
    """The value that `randomize` drew for each setting."""
    _inputs: frozenset[Path]  # the files that it was made from
    _arrays: dict[str, np.ndarray]
    _scenes: list[Any]  # one for the start, and one for each step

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
        """Write a CSV file with a row for each step. It has the `draws`, and every array except the
        observations."""
        columns = self._columns()
        with keeping_inputs(self._inputs):
            write_csv(path, [columns, *zip(*columns.values(), strict=True)])

    def _columns(self) -> dict[str, list[Any]]:
        columns = {}
        for name, values in self.items():
            if name in ("observations", "actions"):
                continue
            for index in np.ndindex(values.shape[1:]):
                agent, axes = (index[:1], index[1:]) if name in _OF_AGENTS else ((), index)
                stem = "position" if name == "agent_positions" else name
                parts = *(f"agent_{k}" for k in agent), stem, *("xyz"[k] for k in axes)
                columns["_".join(parts)] = values[(slice(None), *index)].tolist()
        columns |= {f"action_{k}": x.tolist() for k, x in enumerate(self.actions.T)}
        return columns | {name: [x] * len(self.time) for name, x in self.draws.items()}

    def _at(self, time: float) -> Any:
        """Return the scene to draw, between two steps if need be."""
        steps = min(round(time / self.scenario.dt, 9), len(self._scenes) - 1)
        later = int(np.ceil(steps))
        return self._scenes[later].back_towards(self._scenes[max(later - 1, 0)], later - steps)


def rollout(
    policy: PolicyLike, seed: int = 0, *, scenario: ScenarioLike | None = None, **settings: Any
) -> Episode:
    """Play the episode that `evaluate` scores with this seed, and keep every step.

    Args:
        policy: One policy, of any kind that `evaluate` takes.
        seed: The episode's seed.
        scenario: A preset's name, a TOML file or a `Scenario`. By default, the policy's own.
        **settings: The other arguments of `evaluate`, such as `opponent`, `metrics` or `shield`.
    """
    if extra := {"episodes", "baseline"} & settings.keys():
        raise InputError(f"rollout plays one episode of one policy, and takes no {min(extra)}.")
    given = {name: settings.pop(name) for name in _OF_PLAY & settings.keys()}
    require_settings(settings, evaluate)
    lineup = prepare_lineup([policy], settings, scenario=scenario, **given)
    if len(lineup.competitors) > 1:
        raise InputError(
            f"rollout plays one policy, and this is {len(lineup.competitors)} of them."
        )
    (competitor,) = lineup.competitors.values()
    return recorded(competitor, lineup.setup, seed, lineup.inputs)


def recorded(
    competitor: Competitor,
    setup: Setup,
    seed: int,
    inputs: frozenset[Path] = frozenset(),
    shown: Observed | None = None,
) -> Episode:
    """Play and record one episode of a competitor. Its scenes include the images in `shown`, or
    else those that the policy observes."""
    seed = whole_number("seed", seed, 0, EVALUATION_END - 1)
    steps, scenes, worlds = list[dict[str, Any]](), list[Any](), list[Simulator]()
    of_agents = setup.scores_agents
    observed = getattr(competitor.agents if of_agents else competitor.policy, "observed", None)

    def record(simulator: Simulator) -> None:
        state, outcome = State(simulator), simulator.outcomes[0]
        if not state.time[0]:  # a wrapper may reset more than once
            steps[:], scenes[:], worlds[:] = [], [], [simulator]
        step = {name: getattr(state, name)[0] for name in (*_OF_STATE, *_OF_AGENTS)}
        step |= {name: outcome[name] for name in _OF_OUTCOME}
        step["reward"] = outcome["agents_reward" if of_agents else "relay_reward"]
        step |= simulator.metrics_of(0)
        step["observations"] = packed(simulator.observe(observed, of_agents))[0]
        actions = simulator.agent_actions if of_agents else simulator.relay_actions
        step["actions"] = np.clip(actions[0], -1, 1).astype(np.float32)
        steps.append(step)
        scenes.append(snapshot_with(simulator, shown))

    recording = dataclasses.replace(competitor.playing_in(setup), recorder=record)
    play_episodes(competitor.policy, recording, range(seed, seed + 1))
    arrays = {name: np.array([step[name] for step in steps[1:]]) for name in steps[0]}
    arrays["observations"] = np.array([step["observations"] for step in steps[:-1]])
    if isinstance(competitor.agents, str) and not recording.planner:
        arrays["actions"] = np.full_like(arrays["actions"], np.nan)  # a behaviour takes none
    (world,) = worlds
    stations = world.station_positions()
    station = None if stations is None else stations[0]
    draws = {name: values.item() for name, values in world.drawn_settings().items()}
    return Episode(world.scenario, seed, world.terrain(), station, draws, inputs, arrays, scenes)


def snapshot_with(simulator: Simulator, shown: Observed | None) -> Any:
    """Return the first world's scene, with the images in `shown` if any are asked for."""
    if shown:
        simulator = copy.copy(simulator)
        simulator.observed = shown
    return simulator.snapshot()
