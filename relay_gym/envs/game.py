"""`Game`: the simulator as one role sees it, with the other side played by an opponent."""

from typing import Any

import numpy as np

from relay_gym import roles
from relay_gym.core.simulator import Simulator
from relay_gym.envs.opponents import Opponents, OpposingAgents, OpposingRelay
from relay_gym.errors import choice, unknown
from relay_gym.scenario import Scenario, ScenarioLike, load_scenario
from relay_gym.scenario.settings import SETTINGS

STEP_INFO = ("all_in_view", "collision", "all_linked", "min_distance", "cost", "shield_change")
EPISODE_INFO = ("fov_retention", "link_retention", "collisions", "is_success")


def scenario_from(scenario: ScenarioLike, settings: dict[str, Any], *keywords: str) -> Scenario:
    """`load_scenario`, whose spelling hints also cover an environment's own keywords."""
    for name in settings:
        if name not in SETTINGS:
            raise unknown("keyword", name, ("scenario", "render_mode", *keywords, *SETTINGS))
    return load_scenario(scenario, **settings)


class Game:
    def __init__(
        self,
        role: str,
        scenario: Scenario,
        opponent: Opponents = None,
        count: int = 1,
        threads: int | None = None,
    ) -> None:
        self.role = role = choice("role", role, roles.ROLES)
        self.scenario = scenario
        self.evading = role == "evader"
        self.simulator = simulator = Simulator(
            scenario, count, reward_agents=self.evading, threads=threads
        )
        self.opponent: OpposingRelay | OpposingAgents
        if self.evading:
            simulator.script(slice(None), None)
            self.opponent = OpposingRelay(simulator, opponent)
        else:
            simulator.worlds["residual"] = role == "residual"
            self.opponent = OpposingAgents(simulator, opponent)
        self.repeat = scenario.action_repeat if self.evading else 1

    def step(self, actions: np.ndarray) -> None:
        """Play `actions`, which the caller has checked. If the opponent fails, nothing moves."""
        simulator = self.simulator
        if not self.evading:
            self.opponent.act(simulator)
            simulator.relay_actions[...] = actions
            simulator.advance()
            return
        saved = simulator.save() if self.opponent.policies else None
        simulator.agent_actions[...] = actions
        try:
            for k in range(self.repeat):
                self.opponent.act(simulator)
                simulator.advance(extend=k > 0)
        except BaseException:
            if saved is not None:
                simulator.restore(saved)
            raise

    def observations(self) -> np.ndarray:
        simulator = self.simulator
        return simulator.team_observations() if self.evading else simulator.relay_observations()


def outcome_of(simulator: Simulator) -> tuple[float, float, bool, dict[str, Any]]:
    """For a batch of one: the relay's reward, the agents', whether it has ended, and `info`."""
    relay, agents, finished, in_view, collision, linked, least, cost, change = (
        simulator.outcomes.item(0)
    )
    info = {  # spelled out, since dict(zip(...)) would take a tenth of a whole step
        "all_in_view": in_view,
        "collision": collision,
        "all_linked": linked,
        "min_distance": least,
        "cost": cost,
        "shield_change": change,
    }
    if finished:
        totals = simulator.totals()
        info |= {name: totals[name].item() for name in EPISODE_INFO}
    return relay, agents, finished, info
