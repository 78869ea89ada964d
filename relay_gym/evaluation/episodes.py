"""Playing one policy through a run of seeded episodes."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

import numpy as np

from relay_gym.core.machinery.threads import cores
from relay_gym.core.readout import totals
from relay_gym.core.simulator import Simulator
from relay_gym.core.storage import bytes_per_world
from relay_gym.envs.game import Game
from relay_gym.envs.single import RelayEnv
from relay_gym.errors import refused
from relay_gym.evaluation.match import Arena, Match
from relay_gym.evaluation.planner import candidates
from relay_gym.policies import Policy
from relay_gym.policies.analytic import AnalyticPolicy
from relay_gym.policies.memory.users_code import SharedMemoryError
from relay_gym.policies.network import NetworkPolicy
from relay_gym.policies.sb3.wrapped import WrappedPolicy
from relay_gym.policies.shielded import flown_in, unshielded
from relay_gym.scenario import Scenario

Episodes = dict[str, np.ndarray]  # a figure's name, and its value in each episode
Progress = Callable[[float], None]  # told of each further share of the work; it may raise to stop

_BATCH_BYTES = 6_000_000
_PLANNED_BYTES = 2_500_000  # the planner's copies stay in the cache
_WRAPPED_AT_ONCE = 64


def require_end(scenario: Scenario) -> None:
    if scenario.duration == math.inf:
        raise refused("duration", scenario.duration, "finite, so that episodes can be scored")


def play_episodes(
    policy: Policy, arena: Arena, seeds: range, progress: Progress = lambda share: None
) -> Episodes:
    """The totals of the episode that `env.reset(seed=s)` begins, for each of the `seeds`."""
    require_end(arena.scenario)
    inner, per_world = unshielded(policy), bytes_per_world(arena.scenario)
    play, size = _play_batch, max(256, _BATCH_BYTES // per_world)
    if arena.planner:
        size = max(1, _PLANNED_BYTES // (per_world * candidates(arena.plan_effort)))
        size = min(size, math.ceil(len(seeds) / cores()))
    elif isinstance(inner, WrappedPolicy) and inner.inner.unknown:
        play, size = _play_wrapped, _WRAPPED_AT_ONCE
    # Only our own policies are known to be safe on two threads, and to let go of the GIL.
    side_by_side = arena.planner and isinstance(inner, NetworkPolicy | AnalyticPolicy)

    abandoned = threading.Event()  # so that Ctrl-C need not wait for the other threads

    def batch_of(own: range) -> Episodes:
        def report(share: float) -> None:
            if abandoned.is_set():
                raise CancelledError
            progress(share * len(own) / len(seeds))

        return play(policy, arena, own, report)

    def in_batches(size: int) -> list[Episodes]:
        shares = [seeds[first : first + size] for first in range(0, len(seeds), size)]
        if not side_by_side:
            return list(map(batch_of, shares))
        with ThreadPoolExecutor(cores()) as pool:
            try:
                return list(pool.map(batch_of, shares))
            finally:
                abandoned.set()

    try:
        batches = in_batches(size)
    except SharedMemoryError as error:
        if not error.has_reset or arena.planner:
            raise
        batches = in_batches(1)  # the plain loop, with its `reset` between episodes
    episodes = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    return {"seed": np.array(seeds), "collided": episodes["collisions"] > 0} | episodes


def _figures(simulator: Simulator) -> Episodes:
    clips = simulator.clips
    return totals(simulator) | ({"start_time": clips.times[simulator.clip]} if clips else {})


def _play_batch(policy: Policy, arena: Arena, seeds: range, progress: Progress) -> Episodes:
    match = Match(policy, arena, len(seeds))
    match.begin(seeds)
    steps = math.ceil(arena.scenario.steps / match.game.repeat)
    for _ in range(steps):
        match.step()
        progress(1 / steps)
    return _figures(match.simulator)


def _play_wrapped(policy: Policy, arena: Arena, seeds: range, progress: Progress) -> Episodes:
    """Behind wrappers that we cannot translate: the plain loop, over single environments."""
    wrapped, scenario = unshielded(policy), flown_in(policy, arena.scenario)
    assert isinstance(wrapped, WrappedPolicy)
    games = [Game(policy.role, scenario, arena.opponent, tracks=arena.tracks) for _ in seeds]
    envs = [wrapped.inner.around(RelayEnv.around(game)) for game in games]
    actor = wrapped.outer_actor(len(seeds))
    seen: list[Any] = [env.reset(seed=seed)[0] for env, seed in zip(envs, seeds, strict=True)]
    rows = np.arange(len(seeds))
    while len(rows):
        actions = actor.act(np.array([seen[row] for row in rows]), rows)
        for row, action in zip(rows.tolist(), actions, strict=True):
            seen[row] = envs[row].step(action)[0]
        rows = rows[[not games[row].simulator.outcomes["finished"][0] for row in rows]]
    if any(game.simulator.worlds["step"][0] != scenario.steps for game in games):
        raise refused("duration", scenario.duration, "a whole number of the wrapper's steps")
    progress(1)
    figures = [_figures(game.simulator) for game in games]
    return {name: np.concatenate([own[name] for own in figures]) for name in figures[0]}
