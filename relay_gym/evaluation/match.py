"""`Match`: a relay policy against an opponent, over a batch of episodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym.core.figures import require_free_names
from relay_gym.core.observed import packed
from relay_gym.core.simulator import Simulator
from relay_gym.core.starts import county_of
from relay_gym.envs.game import Game
from relay_gym.envs.opponents import Opponents, load_opponents, opponent_name, planner_named
from relay_gym.envs.vector import RelayVectorEnv
from relay_gym.errors import InputError, real_number
from relay_gym.evaluation.planner import MAX_EFFORT, Planner
from relay_gym.metrics.listing import is_custom
from relay_gym.policies import PolicyRecord
from relay_gym.policies.acting import actor_for, flown_in
from relay_gym.policies.memory.actors import ALL
from relay_gym.policies.planning import LEAST_EFFORT, MOST_EFFORT
from relay_gym.scenario import Scenario
from relay_gym.tracks.clips import Clips
from relay_gym.tracks.recording import Tracks


@dataclass(frozen=True)
class Setup:
    """Everything about an episode but the policy and the seed."""

    scenario: Scenario
    opponent: Opponents = None
    tracks: Tracks | None = None
    plan_effort: float = 1.0
    county: str | None = None  # by default the training map, as in an environment
    mpc_effort: float = 1.0
    scores_agents: bool = False
    shield_by_default: bool = True  # for a relay that learned behind the shield
    recorder: Callable[[Simulator], None] | None = None  # called at the start and each step

    @property
    def planner(self) -> str | None:
        return planner_named(self.opponent)

    @property
    def opponent_name(self) -> str:
        return opponent_name(self.opponent, self.scenario, self.tracks is not None)

    def check(self, role: str = "residual", count: int = 1) -> list[PolicyRecord]:
        """Refuse a setup that could not be played, and return the opponents that are policies."""
        real_number("plan_effort", self.plan_effort, 0.01, MAX_EFFORT)
        real_number("mpc_effort", self.mpc_effort, LEAST_EFFORT, MOST_EFFORT)
        county_of(self.county, self.scenario)
        require_free_names(self.scenario)
        if self.planner and self.tracks is not None:
            raise InputError("tracks cannot go with an opponent: the recording moves the agents.")
        opponent = None if self.planner and role != "evader" else self.opponent
        recorded = self.tracks is not None
        pool = load_opponents(
            opponent, role, self.scenario, count, recorded, self.shield_by_default
        )
        if self.tracks is not None:
            Clips(self.tracks, self.scenario)
        return [policy for policy in pool if isinstance(policy, PolicyRecord)]

    @property
    def pool(self) -> list[Any]:
        """The opponents that its worlds take in turn."""
        return list(self.opponent) if isinstance(self.opponent, list | tuple) else [self.opponent]

    def runs_only_our_code(self, policy: PolicyRecord) -> bool:
        """Return whether an episode calls none of the user's code, and so may run on any thread."""
        players = policy, *self.check(policy.role, len(self.pool))
        has_custom_metric = any(map(is_custom, self.scenario.metrics))
        return all(player.compiled for player in players) and not has_custom_metric

    def game_for(
        self, policy: PolicyRecord, count: int, use_original: bool, threads: int | None = None
    ) -> Game:
        game = Game(
            policy.role,
            flown_in(policy, self.scenario),
            None if self.planner else self.opponent,
            count,
            threads,
            self.tracks,
            batch_type=RelayVectorEnv,
            use_original=use_original,
            shield_by_default=self.shield_by_default,
            observed=policy.observed,
            county=self.county,
        )
        game.simulator.recorder = self.recorder
        game.simulator.reward_agents |= self.scores_agents
        return game


def require_copyable(policy: PolicyRecord, attacker: str) -> None:
    """Refuse a policy that reads its environment directly, if it is to meet an attacker that plans.

    The attacker plays the policy in copies of the world, and gives it the observations of those
    copies. A policy that reads the environment would still see the original world.
    """
    if policy.binds or policy.may_peek:
        raise InputError(
            f"{attacker} tries its plans on copies of {policy.name!r}, which cannot take along the "
            f"environment that it has from {'wrapper=' if policy.may_peek else 'bind_env'}. Take "
            "another opponent, or give it what it needs with observe=."
        )


class Match:
    """A relay and its opponent, playing `count` episodes in step."""

    def __init__(
        self,
        policy: PolicyRecord,
        setup: Setup,
        count: int,
        use_original: bool = True,
        threads: int | None = None,
    ) -> None:
        """Set up the game and the relay's actor. `use_original` is as for `actor_for`."""
        if setup.planner:
            require_copyable(policy, setup.planner)
        self.game = game = setup.game_for(policy, count, use_original, threads)
        self.simulator, self.setup, self.policy = game.simulator, setup, policy
        self.actor = actor_for(policy, game.simulator.scenario, count, use_original=use_original)
        if policy.needs_view:
            self.actor.bind(game.view(np.arange(count), policy.role, policy.observed))
        self._planner = None
        if setup.planner:
            self._planner = Planner(self.simulator, setup.planner, setup.plan_effort)

    def begin(self, seeds: Sequence[int]) -> None:
        self.game.reset(seeds=seeds)
        self.actor.reset(ALL)
        if self._planner:
            self._planner.begin(seeds)

    def oppose(self) -> None:
        """Let the agents choose, before the relay does."""
        if self._planner:
            self._planner.act(self.actor)
        self.game.opponent.act(self.game)

    def decide(self) -> np.ndarray:
        seen = self.game.observations()
        return self.actor.act(packed(seen))

    def step(self) -> None:
        if self._planner:
            self._planner.act(self.actor)
        self.game.step(self.decide())
