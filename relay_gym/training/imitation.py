"""Starting an evader from a copy of the planner.

PPO explores with independent noise at each held action. That almost never produces the several
seconds of bait that a good relay takes, so from scratch it settles for hovering near a border.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from relay_gym import seeds
from relay_gym.evaluation.match import Match, Setup
from relay_gym.policies import PolicyRecord
from relay_gym.policies.acting import require_fit
from relay_gym.policies.network import WITH_COVER
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import Scenario
from relay_gym.training.run import Run

_EFFORT = 0.5
_AT_ONCE = 16
_UPDATES, _BATCH = 3_000, 512


def _demonstrations(
    run: Run, scenario: Scenario, relay: PolicyRecord, episodes: range, go_on: Callable[[], None]
) -> list[tuple[np.ndarray, np.ndarray]]:
    shown = []
    planner = "plan-escape" if scenario.escape_weight >= scenario.ram_weight else "plan-ram"
    match = Match(
        relay, Setup(scenario, planner, plan_effort=_EFFORT), len(episodes), use_original=False
    )
    match.begin(episodes)
    layout = match.simulator.layout
    for step in range(scenario.steps):
        go_on()
        observations = match.simulator.observe(WITH_COVER if run.recipe.cover else None, True)
        match.step()
        if step % scenario.action_repeat == 0:
            actions = match.simulator.agent_actions.astype(np.float32)
            if run.recipe.per_agent:  # mirroring is its own inverse
                observations, sides = layout.views(observations)
                actions = layout.team_actions(actions, sides).reshape(-1, layout.agent_actions)
            shown.append((observations, actions))
    return shown


def imitate_planner(model: Any, run: Run, go_on: Callable[[], None]) -> None:
    """Fit the actor's mean to the planner's moves. `go_on` is called often, and may raise."""
    relays = run.setup.check("evader", run.recipe.num_envs)
    first, count = seeds.training_start(run.recipe.seed, restart=-1), run.recipe.imitate
    shown = []
    pairings = list(itertools.product(run.teams, relays))
    for k, ((scenario, _), relay) in enumerate(pairings):
        seeds_here = range(first + k, first + count, len(pairings))
        require_fit(relay, scenario, RELAY_ROLES)
        for start in range(0, len(seeds_here), _AT_ONCE):
            shown += _demonstrations(
                run, scenario, relay, seeds_here[start : start + _AT_ONCE], go_on
            )
    observations, actions = (np.concatenate(column) for column in zip(*shown, strict=True))
    normaliser = model.get_vec_normalize_env()
    if normaliser.norm_obs:
        normaliser.obs_rms.update(observations)
    inputs = torch.from_numpy(normaliser.normalize_obs(observations))
    targets = torch.from_numpy(actions)
    actor = torch.nn.Sequential(model.policy.mlp_extractor.policy_net, model.policy.action_net)
    optimiser = torch.optim.Adam(actor.parameters(), 2e-3)
    for _ in range(min(_UPDATES, len(inputs))):
        go_on()
        rows = torch.randint(len(inputs), (_BATCH,))
        optimiser.zero_grad()
        torch.nn.functional.mse_loss(actor(inputs[rows]), targets[rows]).backward()
        optimiser.step()
