"""`Match`: a relay policy against an opponent, over a batch of episodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from relay_gym.core.figures import require_free_names
from relay_gym.core.observed import packed
from relay_gym.core.simulator import Simulator
from relay_gym.core.starts import county_of
from relay_gym.envs.base import BaseEnv
from relay_gym.envs.game import Game
from relay_gym.envs.opponents import Opponents, load_opponents, opponent_name, planner_named
from relay_gym.envs.single import RelayEnv
from relay_gym.envs.vector import RelayVectorEnv
from relay_gym.errors import InputError, real_number
from relay_gym.evaluation.planner import MAX_EFFORT, Planner
from relay_gym.policies import Policy, actor_for
from relay_gym.policies.base import traits_of
from relay_gym.policies.memory.actors import ALL
from relay_gym.policies.planning import LEAST_EFFORT, MOST_EFFORT
from relay_gym.policies.shielded import base_of, flown_in, observed_by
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
    county: str | None = None
    mpc_effort: float = 1.0
    scores_agents: bool = False
    recorder: Callable[[Simulator], None] | None = None  # is shown the start, and every step

    @property
    def planner(self) -> str | None:
        return planner_named(self.opponent)

    @property
    def opponent_name(self) -> str:
        return opponent_name(self.opponent, self.scenario, self.tracks is not None)

    def check(self, role: str = "residual", count: int = 1) -> list[Policy]:
        """Refuse now what could not be played, and give the policies among the opponents."""
        real_number("plan_effort", self.plan_effort, 0.01, MAX_EFFORT)
        real_number("mpc_effort", self.mpc_effort, LEAST_EFFORT, MOST_EFFORT)
        county_of(self.county, self.scenario)
        require_free_names(self.scenario)
        if self.planner and self.tracks is not None:
            raise InputError("tracks cannot go with an opponent: the recording moves the agents.")
        opponent = None if self.planner and role != "evader" else self.opponent
        pool = load_opponents(opponent, role, self.scenario, count, self.tracks is not None)
        if self.tracks is not None:
            Clips(self.tracks, self.scenario)
        return [policy for policy in pool if isinstance(policy, Policy)]

    def game_for(self, policy: Policy, count: int, own: bool, threads: int | None = None) -> Game:
        game = Game(
            policy.role,
            flown_in(policy, self.scenario),
            None if self.planner else self.opponent,
            count,
            threads,
            self.tracks,
            own,
            observed=observed_by(policy),
            county=self.county,
        )
        game.simulator.recorder = self.recorder
        game.simulator.reward_agents |= self.scores_agents
        return game


class _Watched:
    """An environment that is being scored. A controller may look at it, fork it and imagine it."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            "A controller may not reset, step or change the environment that it has from bind_env, "
            "since its episodes are being scored. Use fork or imagine."
        )

    reset = step = _change_ranges = _refuse


class _WatchedEnv(_Watched, RelayEnv): ...


class _WatchedBatch(_Watched, RelayVectorEnv): ...


def watched(game: Game, batched: bool) -> BaseEnv:
    return (_WatchedBatch if batched else _WatchedEnv).around(game)


def require_copyable(policy: Policy, attacker: str) -> None:
    """An attacker that plans plays the policy in copies of the world, which only its observations
    follow. One that looks at an environment itself would see the wrong world, or a frozen one."""
    base = base_of(policy)
    peeks = traits_of(base).may_peek
    if traits_of(base).binds or peeks:
        raise InputError(
            f"{attacker} tries its plans on copies of {base.name!r}, which cannot take along the "
            f"environment that it has from {'wrapper=' if peeks else 'bind_env'}. Take another "
            "opponent, or give it what it needs with observe=."
        )


class Match:
    def __init__(
        self, policy: Policy, arena: Arena, count: int, own: bool = True, threads: int | None = None
    ) -> None:
        """`own` is as for `actor_for`."""
        if arena.planner:
            require_copyable(policy, arena.planner)
        self.game = game = arena.game_for(policy, count, own, threads)
        self.simulator, self.arena = game.simulator, arena
        self.actor = actor_for(policy, game.simulator.scenario, count, own=own)
        self.binds = traits_of(policy).binds
        if self.binds:
            self.actor.bind(watched(game, traits_of(policy).batched))
        for seat in game.opponent.seats:
            if seat.binder:
                game.opponent.introduce(watched(game, seat.batched))
        if any(seat.plans_as for seat in game.opponent.seats):
            RelayVectorEnv.around(game)  # in which an opponent with +mpc plans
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
        seen = self.game.observations()
        return self.actor.act(packed(seen))

    def step(self) -> None:
        if self._planner:
            self._planner.act(self.actor)
        self.game.step(self.decide())
