"""Playing one policy through a run of seeded episodes."""

import dataclasses
import functools
import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

import numpy as np

from relay_gym.core.figures import totals
from relay_gym.core.observed import stacked
from relay_gym.core.simulator import Simulator, model_of
from relay_gym.envs.single import RelayEnv
from relay_gym.errors import refused
from relay_gym.evaluation.match import Match, Setup
from relay_gym.evaluation.planner import candidates
from relay_gym.machinery.threads import cores
from relay_gym.policies import PolicyRecord
from relay_gym.policies.acting import in_generalist_role, takes_start_of_summary
from relay_gym.policies.memory.actors import ALL
from relay_gym.policies.planning import trial_counts
from relay_gym.scenario import Scenario

Episodes = dict[str, np.ndarray]  # a figure's name, and its value in each episode
Progress = Callable[[float], None]  # told of each further share of the work; it may raise to stop

_BATCH_BYTES = 6_000_000
_PLANNED_BYTES = 2_500_000  # the planner's copies stay in the cache
_WRAPPED_AT_ONCE = 64
_IMAGE_BYTES = 4_000_000
DROPPED_REWARD = (
    "wrapper= changed the reward, and the return here is without that change. To score a quantity "
    "of your own, and have +mpc plan for it, give it as a relay_gym.Metric in metrics=[...]."
)


def require_end(scenario: Scenario) -> None:
    if scenario.duration == math.inf:
        raise refused("duration", scenario.duration, "finite, so that episodes can be scored")


def play_episodes(
    policy: PolicyRecord,
    setup: Setup,
    seeds: range,
    progress: Progress = lambda share: None,
    notes: list[str] | None = None,
) -> Episodes:
    """Return the totals of the episode that `env.reset(seed=s)` begins, for each of the `seeds`.

    `notes` gains a sentence for each thing that the policy's wrappers tried to change.
    """
    require_end(setup.scenario)
    size, setups = _batching(policy, setup, len(seeds))
    shares = [seeds[first : first + size] for first in range(0, len(seeds), size)]
    plans = bool(setup.planner or policy.mpc_effort)
    side_by_side = plans and setup.runs_only_our_code(policy)
    if policy.needs_single_envs and not setup.planner:
        remarks = [] if notes is None else notes
        players: list[Any] = [functools.partial(_play_wrapped, policy, x, remarks) for x in setups]
    else:
        players = [_player(policy, x, size, side_by_side) for x in setups]
    abandoned = threading.Event()  # so that Ctrl-C need not wait for the other threads

    def batch_of(k: int) -> Episodes:
        def report(share: float) -> None:
            if abandoned.is_set():
                raise CancelledError
            progress(share * len(shares[k]) / len(seeds))

        return players[k % len(players)](shares[k], report)

    if side_by_side:
        Match(policy, setup, 1)  # build the map now, so that the threads do not race to
        with ThreadPoolExecutor(cores()) as threads:
            try:
                batches = list(threads.map(batch_of, range(len(shares))))
            finally:
                abandoned.set()
    else:
        batches = list(map(batch_of, range(len(shares))))
    episodes = joined(batches)
    return {"seed": np.array(seeds), "collided": episodes["collided"]} | episodes


def _batching(policy: PolicyRecord, setup: Setup, count: int) -> tuple[int, list[Setup]]:
    """Return how many episodes to play at once, and the setups that the batches take in turn."""
    scenario, pool = setup.scenario, setup.pool
    per_world = model_of(scenario).bytes_per_world(scenario)
    if setup.planner:
        size = max(1, _PLANNED_BYTES // (per_world * candidates(setup.plan_effort)))
        return min(size, math.ceil(count / cores())), [setup]
    opponents = setup.check(policy.role, len(pool))
    batched = all(player.batched for player in (policy, *opponents))
    size = max(256, _BATCH_BYTES // per_world)
    if policy.mpc_effort:
        size = max(1, _BATCH_BYTES // (per_world * math.prod(trial_counts(policy.mpc_effort))))
        size = len(pool) * math.ceil(min(size, count / cores()) / len(pool))
    elif policy.observed:
        size = max(
            len(pool), min(size, _IMAGE_BYTES // (1 + policy.observed.image_bytes(scenario)))
        )
    for opponent in opponents:
        if opponent.observed:
            size = min(size, 1 + _IMAGE_BYTES // (1 + opponent.observed.image_bytes(scenario)))
    if batched and size >= len(pool) and not policy.needs_single_envs:
        return size, [setup]
    size = _WRAPPED_AT_ONCE if batched and len(pool) == 1 and not policy.needs_view else 1
    return size, [dataclasses.replace(setup, opponent=opponent) for opponent in pool]


def _player(
    policy: PolicyRecord, setup: Setup, size: int, side_by_side: bool
) -> Callable[[range, Progress], Episodes]:
    def match_for(count: int) -> Match:
        return Match(policy, setup, count, not setup.planner, 1 if side_by_side else None)

    if size == 1 and not (setup.planner or side_by_side):
        match_for = functools.cache(match_for)  # one match then serves episode after episode
    return lambda seeds, progress: _played(match_for(len(seeds)), seeds, progress)


def joined(batches: list[Episodes]) -> Episodes:
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def _figures(simulator: Simulator, of_agents: bool) -> Episodes:
    figures = totals(simulator, 0, of_agents) | simulator.drawn_settings()
    if (terrain := simulator.scenario.terrain) and simulator.scenario.has_several_maps:
        figures["terrain"] = np.array(list(map(str, terrain.maps)))[figures["map"]]
    if simulator.clips:
        figures["start_time"] = simulator.clips.times[simulator.clip]
    return figures


def _played(match: Match, seeds: range, progress: Progress) -> Episodes:
    match.begin(seeds)
    steps = math.ceil(match.simulator.scenario.steps / match.game.repeat)
    # Reporting progress costs half a step, so a quick single episode reports only once.
    stride = (
        steps if len(seeds) == 1 and not (match.setup.planner or match.policy.needs_view) else 1
    )
    for first in range(0, steps, stride):
        for _ in range(min(stride, steps - first)):
            match.step()
        progress(stride / steps)
    return _figures(match.simulator, match.setup.scores_agents)


def _play_wrapped(
    policy: PolicyRecord, setup: Setup, notes: list[str], seeds: range, progress: Progress
) -> Episodes:
    """Play one episode for each seed in a single environment, inside the policy's wrappers."""
    policy = in_generalist_role(policy)
    games = [setup.game_for(policy, 1, use_original=len(seeds) == 1) for _ in seeds]
    scenario, shortened = (
        games[0].simulator.scenario,
        takes_start_of_summary(policy, setup.scenario),
    )
    for game, seed in zip(games, seeds, strict=True):
        game.fixed_seed = seed
    envs = [policy.pipeline.around(RelayEnv.around(game), shortened) for game in games]
    actor = policy.pipeline.outer_actor(len(seeds), use_original=True)
    if policy.binds:
        actor.bind(games[0].view(np.arange(1), policy.role, policy.observed))
    seen = [env.reset(seed=seed)[0] for env, seed in zip(envs, seeds, strict=True)]
    actor.reset(ALL)
    rows, earned = list(range(len(seeds))), np.zeros(len(seeds))
    while rows:
        actions = actor.act(stacked([seen[row] for row in rows]), np.array(rows))
        for row, action in zip(rows, actions, strict=True):
            seen[row], reward, *_ = envs[row].step(action)
            earned[row] += np.sum(reward)
        rows = [row for row in rows if not games[row].simulator.outcomes["finished"][0]]
    if any(game.simulator.worlds["step"][0] != scenario.steps for game in games):
        raise refused("duration", scenario.duration, "a whole number of the wrapper's steps")
    progress(1)

    episodes = joined([_figures(game.simulator, setup.scores_agents) for game in games])
    if any(game.was_overruled for game in games):
        notes.append(
            f"{policy.name} meets the same episodes as the others, whatever its wrappers set."
        )
    if policy.pipeline.wrapper and not (
        setup.scores_agents or np.allclose(earned, episodes["return"])
    ):
        notes.append(DROPPED_REWARD)
    return episodes
