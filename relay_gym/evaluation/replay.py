"""One episode of a comparison again, at any moment of it, for `play` and `record`."""

import dataclasses

from relay_gym.core.snapshot import Snapshot
from relay_gym.envs.game import Game
from relay_gym.envs.opponents import Opponent
from relay_gym.policies import PolicyLike, as_policy
from relay_gym.policies.analytic import is_bearing
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import Scenario


class Replay:
    """With `steered` set to `relay` or `agent` (the first), that one follows `stick` instead."""

    def __init__(
        self,
        policy: PolicyLike,
        opponent: Opponent,
        scenario: Scenario,
        seed: int,
        steered: str | None = None,
    ) -> None:
        self.policy = as_policy(policy, scenario, RELAY_ROLES, "residual")
        self.steered = steered
        self.stick = 0j  # a world-frame velocity, of length 1 at top speed
        # Flown as a zero residual, `bearing` shows as the base arrow, as under a learned one.
        self._is_base = is_bearing(self.policy) and steered != "relay"
        role = "direct" if steered == "relay" else "residual" if self._is_base else self.policy.role
        self._game = Game(role, scenario, opponent)
        if steered == "agent":
            self._game.simulator.take_agent(0)
        self.restart(seed)

    def restart(self, seed: int) -> None:
        self._game.simulator.reset(seeds=[seed])
        self.seed = seed
        self._before = self._after = self._game.simulator.snapshot()

    @property
    def end(self) -> float:
        return self._game.scenario.steps * self._game.scenario.dt

    def at(self, time: float) -> Snapshot:
        """The scene at a `time` no earlier than the last, drawn between two steps if need be."""
        time = min(time, self.end)
        while self._after.time < time - 1e-9:
            self._step()
        before, after = self._before, self._after
        if after.time <= time + 1e-9:
            return after
        back = (after.time - time) / (after.time - before.time)
        relay = after.relay + (before.relay - after.relay) * back
        agents = after.agents + (before.agents - after.agents) * back
        return dataclasses.replace(after, time=time, relay=relay, agents=agents)

    def _step(self) -> None:
        simulator = self._game.simulator
        stick = self.stick * simulator.to_world.conjugate()
        self._game.opponent.act(simulator)
        if self.steered == "agent":
            simulator.agent_actions[0, :2] = stick.real, stick.imag
        if self.steered == "relay":
            simulator.relay_actions[0] = stick.real, stick.imag
        elif not self._is_base:
            simulator.relay_actions[...] = self.policy.act(simulator.relay_observations())
        simulator.advance()
        self._before, self._after = self._after, simulator.snapshot()
