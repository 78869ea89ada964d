"""One episode of a comparison again, at any moment of it, for `play` and `record`."""

import dataclasses

from relay_gym.core.readout import snapshot
from relay_gym.core.snapshot import Snapshot
from relay_gym.errors import InputError, warn_of
from relay_gym.evaluation.match import Arena, Match
from relay_gym.policies import Hints, PolicyLike, as_policy
from relay_gym.policies.analytic import is_bearing
from relay_gym.policies.misfit import doubts
from relay_gym.policies.shielded import unshielded
from relay_gym.roles import RELAY_ROLES


class Replay:
    """With `steered` set to `relay` or `agent` (the first), that one follows `stick` instead."""

    def __init__(
        self,
        policy: PolicyLike,
        arena: Arena,
        seed: int,
        steered: str | None = None,
        role: str | None = None,
    ) -> None:
        if steered and arena.planner:
            raise InputError(f"{arena.planner} cannot foresee you: watch it, or steer without it.")
        arena.check()
        self.policy = as_policy(
            policy, arena.scenario, RELAY_ROLES, Hints(role or "residual", role)
        )
        self.steered = steered
        self.stick = 0j  # a world-frame velocity, of length 1 at top speed
        self._match = Match(self.policy, arena, 1)
        self._simulator = simulator = self._match.simulator
        self._match.game.warn()
        if steered != "relay":
            warn_of(*doubts(self.policy, arena.scenario))
        # Flown as a zero residual, `bearing` shows as the base arrow, as under a learned one.
        self._is_base = is_bearing(unshielded(self.policy)) and steered != "relay"
        self._is_base &= not arena.planner
        if self._is_base or steered == "relay":
            simulator.seat_relay(slice(None), residual=self._is_base)
        if steered == "agent":
            simulator.take_agent(0)
        self.restart(seed)

    def restart(self, seed: int) -> None:
        self._match.begin([seed])
        self.seed = seed
        self._before = self._after = snapshot(self._simulator)

    @property
    def end(self) -> float:
        return self._simulator.scenario.steps * self._simulator.scenario.dt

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
        simulator = self._simulator
        stick = self.stick * simulator.physics["to_world"][0].conjugate()
        self._match.oppose()
        if self.steered == "agent":
            simulator.agent_actions[0, :2] = stick.real, stick.imag
        if self.steered == "relay":
            simulator.relay_actions[0] = stick.real, stick.imag
        elif not self._is_base:
            simulator.relay_actions[...] = self._match.decide()
        simulator.advance()
        self._before, self._after = self._after, snapshot(simulator)
