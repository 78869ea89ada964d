"""Playing one policy through a run of seeded episodes."""

import contextlib
import dataclasses
import functools
import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

import numpy as np

from relay_gym.core.figures import totals
from relay_gym.core.observed import packed
from relay_gym.core.simulator import Simulator, model_of
from relay_gym.envs.single import RelayEnv
from relay_gym.errors import refused
from relay_gym.evaluation.match import Arena, Match, watched
from relay_gym.evaluation.planner import candidates
from relay_gym.machinery.threads import cores
from relay_gym.policies import Policy
from relay_gym.policies.base import traits_of
from relay_gym.policies.memory.actors import ALL
from relay_gym.policies.sb3.wrapped import WrappedPolicy, bare_env
from relay_gym.policies.sb3.wrappers import Wrapper, apply_wrapper, read_wrappers
from relay_gym.policies.shielded import base_of, flown_in, is_planning, observed_by, unshielded
from relay_gym.scenario import Scenario

Episodes = dict[str, np.ndarray]  # a figure's name, and its value in each episode
Progress = Callable[[float], None]  # told of each further share of the work; it may raise to stop

_BATCH_BYTES = 6_000_000
_PLANNED_BYTES = 2_500_000  # the planner's copies stay in the cache
_WRAPPED_AT_ONCE = 64
_IMAGE_BYTES = 4_000_000
_TRIED_STEPS = 300


def require_end(scenario: Scenario) -> None:
    if scenario.duration == math.inf:
        raise refused("duration", scenario.duration, "finite, so that episodes can be scored")


def play_episodes(
    policy: Policy, arena: Arena, seeds: range, progress: Progress = lambda share: None
) -> Episodes:
    """The totals of the episode that `env.reset(seed=s)` begins, for each of the `seeds`."""
    require_end(arena.scenario)
    size, arenas = _batching(policy, arena, len(seeds))
    shares = [seeds[first : first + size] for first in range(0, len(seeds), size)]
    players = [_player(policy, own, size) for own in arenas]
    abandoned = threading.Event()  # so that Ctrl-C need not wait for the other threads

    def batch_of(k: int) -> Episodes:
        def report(share: float) -> None:
            if abandoned.is_set():
                raise CancelledError
            progress(share * len(shares[k]) / len(seeds))

        return players[k % len(players)](shares[k], report)

    if _side_by_side(policy, arena):
        Match(policy, arena, 1)  # which builds the map, so that no thread is the first to
        with ThreadPoolExecutor(cores()) as threads:
            try:
                batches = list(threads.map(batch_of, range(len(shares))))
            finally:
                abandoned.set()
    else:
        batches = list(map(batch_of, range(len(shares))))
    episodes = _joined(batches)
    return {"seed": np.array(seeds), "collided": episodes["collided"]} | episodes


def _side_by_side(policy: Policy, arena: Arena) -> bool:
    """Only our own policies are known to be safe on two threads, and to let go of the GIL."""
    if not (arena.planner or is_planning(policy)):
        return False
    pool = arena.opponent if isinstance(arena.opponent, list | tuple) else [arena.opponent]
    players = base_of(policy), *arena.check(policy.role, len(pool))
    return all(traits_of(player).compiled for player in players)


def _needs_envs(policy: Policy, arena: Arena) -> bool:
    return traits_of(unshielded(policy)).needs_env and not arena.planner


def _batching(policy: Policy, arena: Arena, count: int) -> tuple[int, list[Arena]]:
    """How many episodes to play at once, and the arenas that the batches take in turn."""
    per_world = model_of(arena.scenario).bytes_per_world(arena.scenario)
    if arena.planner:
        size = max(1, _PLANNED_BYTES // (per_world * candidates(arena.plan_effort)))
        return min(size, math.ceil(count / cores())), [arena]
    pool = arena.opponent if isinstance(arena.opponent, list | tuple) else [arena.opponent]
    opponents = arena.check(policy.role, len(pool))
    batched = all(traits_of(player).batched for player in (policy, *opponents))
    batched &= len(pool) == 1 or not any(traits_of(opponent).binds for opponent in opponents)
    size = max(256, _BATCH_BYTES // per_world)
    if trials := traits_of(policy).trials:
        size = max(1, _BATCH_BYTES // (per_world * trials))
        size = len(pool) * math.ceil(min(size, count / cores()) / len(pool))
    elif observed := observed_by(policy):
        size = max(len(pool), min(size, _IMAGE_BYTES // (1 + observed.image_bytes)))
    for observed in filter(None, map(observed_by, opponents)):
        size = min(size, 1 + _IMAGE_BYTES // (1 + observed.image_bytes * arena.scenario.n_agents))
    if batched and size >= len(pool) and not _needs_envs(policy, arena):
        return size, [arena]
    size = _WRAPPED_AT_ONCE if batched and len(pool) == 1 and not traits_of(policy).binds else 1
    return size, [dataclasses.replace(arena, opponent=opponent) for opponent in pool]


def _player(policy: Policy, arena: Arena, size: int) -> Callable[[range, Progress], Episodes]:
    if _needs_envs(policy, arena):
        return functools.partial(_play_wrapped, policy, arena)
    if size > 1 or arena.planner or _side_by_side(policy, arena):
        return functools.partial(_play_batch, policy, arena)
    match = functools.cache(lambda: Match(policy, arena, 1))  # serves episode after episode
    return lambda seeds, progress: _played(match(), seeds, progress)


def _joined(batches: list[Episodes]) -> Episodes:
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def _figures(simulator: Simulator, of_agents: bool) -> Episodes:
    clips, figures = simulator.clips, totals(simulator, 0, of_agents)
    return figures | ({"start_time": clips.times[simulator.clip]} if clips else {})


def _play_batch(policy: Policy, arena: Arena, seeds: range, progress: Progress) -> Episodes:
    threads = 1 if _side_by_side(policy, arena) else None
    return _played(Match(policy, arena, len(seeds), not arena.planner, threads), seeds, progress)


def _played(match: Match, seeds: range, progress: Progress) -> Episodes:
    match.begin(seeds)
    steps = math.ceil(match.simulator.scenario.steps / match.game.repeat)
    # A report costs half a step.
    stride = steps if len(seeds) == 1 and not (match.planned or match.binds) else 1
    for first in range(0, steps, stride):
        for _ in range(min(stride, steps - first)):
            match.step()
        progress(stride / steps)
    return _figures(match.simulator, match.arena.scores_agents)


def _stacked(seen: list[Any]) -> np.ndarray:
    if isinstance(seen[0], dict):
        return packed({key: np.array([own[key] for own in seen]) for key in seen[0]})
    return np.array(seen)


class _Pinned(RelayEnv):
    """Plays one episode, whatever seed, starts or ranges a wrapper asks for."""

    seed, meddled = 0, False

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        self.meddled |= seed != self.seed or bool(options)
        return super().reset(seed=self.seed)

    def _change_ranges(self, ranges: Any) -> None:
        self.meddled = True


def _play_wrapped(policy: Policy, arena: Arena, seeds: range, progress: Progress) -> Episodes:
    """The plain loop, over single environments inside the policy's wrappers."""
    wrapped, scenario = unshielded(policy), flown_in(policy, arena.scenario)
    assert isinstance(wrapped, WrappedPolicy)
    alone = len(seeds) == 1
    games = [arena.game_for(policy, 1, own=alone) for _ in seeds]
    pinned = [_Pinned.around(game) for game in games]
    envs = [wrapped.around(wrapped.as_it_learned(env)) for env in pinned]
    actor = wrapped.outer_actor(len(seeds), own=True)
    if wrapped.binds:
        actor.bind(watched(games[0], batched=False))
    for game in games:
        game.opponent.introduce(watched(game, batched=False))
    seen = []
    for env, inside, seed in zip(envs, pinned, seeds, strict=True):
        inside.seed = seed
        seen.append(env.reset(seed=seed)[0])
    actor.reset(ALL)
    rows, earned = list(range(len(seeds))), np.zeros(len(seeds))
    while rows:
        actions = actor.act(_stacked([seen[row] for row in rows]), np.array(rows))
        for row, action in zip(rows, actions, strict=True):
            seen[row], reward, *_ = envs[row].step(action)
            earned[row] += np.sum(reward)
        rows = [row for row in rows if not games[row].simulator.outcomes["finished"][0]]
    if any(game.simulator.worlds["step"][0] != scenario.steps for game in games):
        raise refused("duration", scenario.duration, "a whole number of the wrapper's steps")
    if any(env.meddled for env in pinned):
        wrapped.remarks.append("meets the same episodes as the others, whatever its wrappers set.")
    progress(1)
    episodes = _joined([_figures(game.simulator, arena.scores_agents) for game in games])
    wrapped.rewards_changed |= not (arena.scores_agents or np.allclose(earned, episodes["return"]))
    return episodes


def changes_reward(wrapper: Wrapper, played: list[Policy], arena: Arena) -> bool:
    """As the policies that were `played` inside it found, or else over an episode at random."""
    if inside := [unshielded(policy) for policy in played if _needs_envs(policy, arena)]:
        return any(traits_of(x).rewards_changed for x in inside)
    bare = bare_env(played[0].role, arena.scenario, observed_by(played[0]))
    with contextlib.suppress(Exception):  # no score rests on it, so it need not even fit
        if (env := read_wrappers(apply_wrapper(wrapper, bare))[0]).unwrapped is bare:
            env.reset(seed=0)
            steps = range(min(arena.scenario.steps - 1, _TRIED_STEPS))
            earned = sum(env.step(env.action_space.sample())[1] for _ in steps)
            return not np.allclose(earned, totals(bare._game.simulator)["return"])
    return False
