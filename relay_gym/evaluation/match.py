"""`Match`: a relay policy against an opponent, over a batch of episodes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relay_gym.envs.game import Game
from relay_gym.envs.opponents import Opponents, load_opponents, planner_named
from relay_gym.errors import InputError, real_number
from relay_gym.evaluation.planner import MAX_EFFORT, Planner
from relay_gym.policies import Policy, actor_for
from relay_gym.policies.memory.actors import ALL
from relay_gym.policies.shielded import flown_in
from relay_gym.scenario import Scenario
from relay_gym.tracks.clips import Clips
from relay_gym.tracks.recording import Tracks


@dataclass(frozen=True)
class Arena:
    """Everything about an episode but the policy and the seed."""

    scenario: Scenario
    opponent: Opponents = None
    tracks: Tracks | None = None
    plan_effort: float = 1.0

    @property
    def planner(self) -> str | None:
        return planner_named(self.opponent)

    def check(self, role: str = "residual", count: int = 1) -> list[Policy]:
        """Refuse now what could not be played, and give the policies among the opponents."""
        real_number("plan_effort", self.plan_effort, 0.01, MAX_EFFORT)
        if self.planner and self.tracks is not None:
            raise InputError("tracks cannot go with an opponent: the recording moves the agents.")
        opponent = None if self.planner and role != "evader" else self.opponent
        pool = load_opponents(opponent, role, self.scenario, count, self.tracks is not None)
        if self.tracks is not None:
            Clips(self.tracks, self.scenario)
        return [policy for policy in pool if isinstance(policy, Policy)]


class Match:
    def __init__(self, policy: Policy, arena: Arena, count: int, own: bool = True) -> None:
        """`own` is as for `actor_for`."""
        opponent = None if arena.planner else arena.opponent
        scenario = flown_in(policy, arena.scenario)
        self.game = Game(policy.role, scenario, opponent, count, tracks=arena.tracks, own=own)
        self.simulator = self.game.simulator
        self.actor = actor_for(policy, scenario, count, own=own)
        self._planner, self.planned = None, bool(arena.planner)
        if arena.planner:
            self._planner = Planner(self.simulator, arena.planner, arena.plan_effort)

    def begin(self, seeds: Sequence[int]) -> None:
        self.game.reset(seeds=seeds)
        self.actor.reset(ALL)
        if self._planner:
            self._planner.begin(seeds)

    def oppose(self) -> None:
        """Let the agents choose, before the relay does."""
        if self._planner:
            self._planner.act(self.actor)
        self.game.opponent.act(self.simulator)

    def decide(self) -> np.ndarray:
        return self.actor.act(self.game.observations())

    def step(self) -> None:
        if self._planner:
            self._planner.act(self.actor)
        self.game.step(self.decide())
