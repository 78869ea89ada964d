"""`RelayParallelEnv`: the relay and each agent as the players of a PettingZoo game."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box, Dict
from pettingzoo import ParallelEnv

from relay_gym import roles
from relay_gym.core.observed import ImageSizes, Observed, row_of
from relay_gym.envs.display import RENDER_MODES, Display
from relay_gym.envs.game import Game
from relay_gym.envs.view import WorldAccess
from relay_gym.errors import InputError, choice, finite_array, unknown
from relay_gym.scenario import ScenarioLike, scenario_from
from relay_gym.scenario.loading import shield_by_default
from relay_gym.tracks.loading import TracksLike

_PROBE_OPTION = "options"  # PettingZoo's API test resets with {"options": 1} and expects no error


def _both_observe(observe: Any, sizes: ImageSizes) -> tuple[Observed | None, Observed | None]:
    if not isinstance(observe, Mapping):
        return Observed.of(observe, sizes), None
    if unexpected := observe.keys() - {"relay", "agents"}:
        raise unknown("side to observe for", unexpected.pop(), ("relay", "agents"))

    def of(keys: Any, role: str) -> Observed | None:
        asked = sizes and {key: size for key, size in sizes.items() if key in (keys or ())}
        return Observed.of(keys, asked, role)

    return of(observe.get("relay"), "direct"), of(observe.get("agents"), "evader")


class RelayParallelEnv(WorldAccess, ParallelEnv):
    """A PettingZoo game in which the players `relay`, `agent_0`, `agent_1`, ... all act at once.

    Each player's action is its velocity, and lasts `hold` simulation steps. The relay is penalised
    for a lost view, a collision or a lost link. The agents share a reward for escaping or ramming.
    All players are truncated after `duration`.

    `role` is the relay's role, `residual` or `direct`. The other arguments are those of `RelayEnv`.
    `observe` lists the relay's keys, or is a dict with such a list under `relay` or `agents`. With
    `tracks`, the relay is the only player.
    """

    def __init__(
        self,
        role: str = "residual",
        scenario: ScenarioLike = "field",
        render_mode: str | None = None,
        *,
        tracks: TracksLike | None = None,
        constant_info: bool = False,
        observe: Sequence[str] | Mapping[str, Sequence[str]] | None = None,
        image_sizes: ImageSizes = None,
        reward_terms: bool | str = False,
        county: str | None = None,
        hold: int = 1,
        render_size: int = 640,
        **settings: Any,
    ) -> None:
        role = choice("role", role, roles.RELAY_ROLES)
        scenario = scenario_from(scenario, settings, RelayParallelEnv)
        of_relay, self._team_observed = _both_observe(observe, image_sizes)
        if self._team_observed:
            self._team_observed.require(scenario)
        self._game = Game(
            role,
            scenario,
            tracks=tracks,
            observed=of_relay,
            county=county,
            reward_terms=reward_terms,
            hold=hold,
            constant_info=constant_info,
            shield_by_default=shield_by_default(settings),
        )
        self._game.warn()
        self._simulator = self._game.simulator
        self._simulator.script(slice(None), None)
        self._simulator.reward_agents = True
        if tracks is None:
            self._simulator.opponents = []
        self._display = Display(render_mode, self._game.repeat * self.scenario.dt, render_size)
        self.render_mode = self._display.mode
        self.metadata = {
            "name": "relay_fov_v0",
            "render_modes": RENDER_MODES,
            "render_fps": self._display.fps,
        }
        n_agents, layout = self.scenario.n_agents, self._simulator.layout
        team = [f"agent_{i}" for i in range(n_agents if tracks is None else 0)]
        self.possible_agents = ["relay", *team]
        self.agents: list[str] = []
        seen = roles.observation_space(role, scenario, self._simulator.observed)
        self.observation_spaces = {"relay": seen} | {
            player: self._walkers_space() for player in team
        }
        self.action_spaces = {"relay": roles.action_space(self.role, scenario)} | {
            player: Box(-1, 1, (layout.agent_actions,), np.float32) for player in team
        }
        self.state_space = roles.box(
            layout.relay_bounds | roles.observation_bounds("evader", scenario)
        )

    def _walkers_space(self) -> Box | Dict:
        layout, observed = self._simulator.layout, self._team_observed
        summary = layout.team_bounds | layout.agent_bounds
        if observed is None:
            return roles.box(summary)
        spaces = {"summary": roles.box(summary)}
        for key, team in observed.spaces(self.scenario).items():
            if observed.table[key].for_each_agent:
                spaces[key] = Box(team.low[0], team.high[0], dtype=team.low.dtype.type)
        return Dict({key: spaces[key] for key in observed.keys})

    def observation_space(self, agent: str) -> Box | Dict:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, np.ndarray], dict[str, dict[str, Any]]]:
        if isinstance(options, Mapping):
            options = {name: value for name, value in options.items() if name != _PROBE_OPTION}
        self._game.reset(seeds=[seed], options=options)
        self._game.warn_of_start(options)
        self.agents = list(self.possible_agents)
        self._display.watch(self._simulator)
        return self._observations(), self._infos(self._game.outcome()[3])

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        if not self.agents:
            raise ResetNeeded("Call reset() before step(), and after an episode has ended.")
        if not isinstance(actions, Mapping):
            raise InputError("The actions must be a dict with an entry for each player.")
        if unexpected := actions.keys() - self.action_spaces.keys():
            raise unknown("player", unexpected.pop(), self.agents)
        if missing := self.action_spaces.keys() - actions.keys():
            player = min(missing)
            raise InputError(f"There is no action for {player!r}: every player acts at every step.")
        joint = [
            finite_array(f"The action of {p!r}", actions[p], self.action_spaces[p].shape)
            for p in self.agents
        ]
        simulator = self._simulator
        if joint[1:]:
            simulator.agent_actions[0] = np.concatenate(joint[1:])
        self._game.step(joint[0])

        relay_reward, agents_reward, finished, info = self._game.outcome()
        players, truncated = self.agents, self._display.watch(self._simulator) or finished
        if truncated:
            self.agents = []
        return (
            self._observations(),
            dict.fromkeys(players, agents_reward) | {"relay": relay_reward},
            dict.fromkeys(players, False),
            dict.fromkeys(players, truncated),
            self._infos(info),
        )

    def state(self) -> np.ndarray:
        """Return the relay's observation, followed by the whole team's."""
        self._game.require_started()
        simulator = self._simulator
        return np.concatenate([simulator.relay_observations()[0], simulator.team_observations()[0]])

    def _observations(self) -> dict[str, np.ndarray]:
        layout = self._simulator.layout
        shared, per_agent = np.split(
            self._simulator.team_observations()[0], [len(layout.team_bounds)]
        )
        views: list[Any] = [
            np.concatenate([shared, view])
            for view in per_agent.reshape(-1, len(layout.agent_bounds))
        ]
        if self._team_observed:
            parts = row_of(self._simulator.observe(self._team_observed), 0) | {"summary": views}
            views = [
                {key: parts[key][i] for key in self._team_observed.keys} for i in range(len(views))
            ]
        relay = row_of(self._game.observations(), 0)
        return dict(zip(self.possible_agents, [relay, *views], strict=False))

    def _infos(self, info: dict[str, Any]) -> dict[str, dict[str, Any]]:
        infos = {player: dict(info) for player in self.possible_agents}
        if self._simulator.terms.size:
            relays = self._game.terms_info(False)
            shared = {key: value for key, value in info.items() if key not in relays}
            for player in self.possible_agents[1:]:
                infos[player] = shared | self._game.terms_info(True)
        return infos

    def render(self) -> np.ndarray | None:
        self._game.require_started()
        drawn = self.render_mode == "rgb_array"
        return self._display.frame(self._simulator.snapshot()) if drawn else None

    def close(self) -> None:
        self._display.close()
