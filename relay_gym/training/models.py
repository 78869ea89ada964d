"""The SB3 model of a run: made new, or loaded from its last checkpoint."""

import copy
import math
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
from stable_baselines3 import SAC
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from relay_gym import seeds
from relay_gym.core.layout import layout_of
from relay_gym.envs.game import Game
from relay_gym.envs.vector import RelayVectorEnv
from relay_gym.errors import InputError
from relay_gym.files import atomic
from relay_gym.policies.network import WITH_COVER, NetworkPolicy
from relay_gym.policies.sb3.export import layers_of
from relay_gym.policies.sb3.stages import normalisation_of
from relay_gym.training.batch import TrainingBatch
from relay_gym.training.mirror import tie_sides
from relay_gym.training.normaliser import Normaliser
from relay_gym.training.origins import start_network
from relay_gym.training.ppo import LeanPPO
from relay_gym.training.recipe import CompleteRecipe
from relay_gym.training.run import Run

_REPLAY_FILE = "replay.pkl"
_REPLAY_NUMBERS = 250_000_000  # a gigabyte, which a large team's observations would overrun
_SETTLED_COUNT = 1e7  # observations, for statistics that new ones should move only slowly
_STATISTICS = ("norm_obs", "obs_rms", "ret_rms", "epsilon", "clip_obs")


def new_model(recipe: CompleteRecipe, env: VecEnv) -> Any:
    shared: dict[str, Any] = {
        "learning_rate": _falling(recipe),
        "gamma": recipe.held_discount,
        "seed": recipe.seed,
        "device": "cpu",
    }
    network: dict[str, Any] = {"net_arch": list(recipe.hidden)}
    if recipe.algorithm == "sac":
        return SAC(
            "MlpPolicy",
            env,
            buffer_size=min(
                300_000, _REPLAY_NUMBERS // (2 * math.prod(env.observation_space.shape or ()))
            ),
            learning_starts=min(5_000, recipe.steps // 2),
            gradient_steps=2,
            policy_kwargs=network,
            **shared,
        )
    decisions = max(2, recipe.rollout // recipe.hold)
    return LeanPPO(
        "MlpPolicy",
        env,
        n_steps=decisions,
        batch_size=max(2, decisions * env.num_envs // recipe.minibatches),
        n_epochs=recipe.epochs,
        gae_lambda=recipe.gae_lambda**recipe.hold,
        ent_coef=recipe.entropy,
        policy_kwargs=network | {"log_std_init": recipe.log_std},
        **shared,
    )


def _falling(recipe: CompleteRecipe) -> Any:
    first = recipe.learning_rate
    # The last rollout overshoots the budget, which takes `remaining` below zero.
    return lambda remaining: first * max(remaining, 0.0)


def training_env(run: Run) -> VecNormalize:
    recipe = run.recipe
    # One thread: beside PPO's own work the batch is too small to repay more.
    tracks = run.data.parts[0] if run.data else None
    observed = WITH_COVER if recipe.cover else None
    games = [
        Game(recipe.role, own, run.arena.opponent, worlds, 1, tracks, observed=observed)
        for own, worlds in run.teams
    ]
    for game in games:
        RelayVectorEnv.around(game)  # in which an opponent with +mpc plans
    return VecNormalize(
        TrainingBatch(games, recipe.per_agent, recipe.hold),
        norm_obs=recipe.normalise_observations,
        norm_reward=True,
        gamma=recipe.held_discount,
    )


def model_for(run: Run) -> Any:
    """The model as the run's last checkpoint left it, or else as the recipe begins it."""
    recipe, env = run.recipe, training_env(run)
    if run.model_file.exists():
        model = _load(run, env)
        _copy_statistics(model.relay_gym_normaliser, env)
        if (run.folder / _REPLAY_FILE).exists():
            model.load_replay_buffer(run.folder / _REPLAY_FILE)
    else:
        model = new_model(recipe, env)
        if network := start_network(recipe.start_from):
            _take_actor(model, network, env)
        elif recipe.start_from is not None:
            earlier = _load(Run.open(Path(recipe.start_from)), None)
            # The new run explores as widely as its recipe says, not as the old one ended.
            weights = {k: v for k, v in earlier.policy.state_dict().items() if k != "log_std"}
            model.policy.load_state_dict(weights, strict=False)
            _copy_statistics(earlier.relay_gym_normaliser, env)
    if recipe.mirror:
        new = [not run.model_file.exists() and recipe.start_from is None] * 2
        new[1] |= not run.model_file.exists() and start_network(recipe.start_from) is not None
        tie_sides(model.policy, list(layout_of(run.scenario).relay_bounds), new)
    env.seed(seeds.training_start(recipe.seed, restart=len(run.curve())))
    return model


def _take_actor(model: Any, network: NetworkPolicy, env: VecNormalize) -> None:
    """A policy's file holds no critic, so that begins anew."""
    layers = *model.policy.mlp_extractor.policy_net[::2], model.policy.action_net
    for layer, (weights, bias, _) in zip(layers, network.layers, strict=True):
        layer.load_state_dict({"weight": torch.tensor(weights.T), "bias": torch.tensor(bias)})
    if scaling := network.normalisation:
        statistics: Any = env.obs_rms
        statistics.mean, statistics.count = np.array(scaling.mean, float), _SETTLED_COUNT
        statistics.var = np.maximum(np.square(scaling.std, dtype=float) - env.epsilon, 0)


def _load(run: Run, env: VecEnv | None) -> Any:
    algorithm = SAC if run.recipe.algorithm == "sac" else LeanPPO
    # A pickled function loads only in the Python version that saved it.
    schedules = {"learning_rate": _falling(run.recipe), "lr_schedule": _falling(run.recipe)}
    try:
        # In training the statistics go on changing, and so are kept outside the network.
        data = load_from_zip_file(run.model_file, device="cpu", custom_objects=schedules)[0] or {}
        schedules["policy_kwargs"] = {
            k: x for k, x in data["policy_kwargs"].items() if not k.startswith("features_extractor")
        }
        model = algorithm.load(run.model_file, env, "cpu", schedules, force_reset=True)
    except Exception as error:  # unpickling can raise anything
        raise InputError(f"Cannot load the checkpoint {run.model_file}: {error}") from None
    return model


def _copy_statistics(source: SimpleNamespace, target: VecNormalize) -> None:
    target.ret_rms = source.ret_rms
    if target.norm_obs:
        target.obs_rms = source.obs_rms


def network_of(model: Any, run: Run) -> NetworkPolicy:
    recipe, normaliser = run.recipe, model.get_vec_normalize_env()
    normalisation = normalisation_of(normaliser) if normaliser.norm_obs else None
    policy = NetworkPolicy(
        str(run.folder),
        recipe.role,
        run.scenario,
        layers_of(model),
        normalisation,
        recipe.per_agent,
        recipe.cover,
    )
    policy.keep_authority(recipe.authority, run.scenario)
    policy.tracks = run.data.parts[0].to_dict() if run.data else None
    return policy


def save_model(model: Any, run: Run, policy: NetworkPolicy) -> None:
    model.relay_gym_run = SimpleNamespace(
        scenario=run.scenario.to_dict(),
        authority=policy.authority,
        tracks=policy.tracks,
        per_agent=policy.per_agent,
        cover=run.recipe.cover,
        steps=model.num_timesteps,
    )
    # Inside the model's own file, the statistics can never be from another moment than it.
    statistics = vars(model.get_vec_normalize_env())
    model.relay_gym_normaliser = SimpleNamespace(
        **{name: statistics.get(name) for name in _STATISTICS}
    )
    if run.recipe.algorithm == "sac":
        with atomic(run.folder / _REPLAY_FILE) as scratch:
            model.save_replay_buffer(scratch)
    twin = copy.copy(model)
    if scaling := policy.normalisation:
        twin.policy_kwargs = model.policy_kwargs | {
            "features_extractor_class": Normaliser,
            "features_extractor_kwargs": {k: x.tolist() for k, x in scaling._asdict().items()},
        }
        twin._last_obs = twin._last_original_obs = None  # which were normalised outside it
    with atomic(run.model_file) as scratch:
        twin.save(scratch)
