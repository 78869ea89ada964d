"""The SB3 model of a run: made new, or loaded from its last checkpoint."""

import copy
import io
import json
import math
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
from stable_baselines3 import SAC
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from relay_gym import seeds
from relay_gym.envs.cities.draws import Draws
from relay_gym.envs.cities.game import DrawnGames
from relay_gym.envs.game import Game
from relay_gym.envs.vector import RelayVectorEnv
from relay_gym.errors import InputError
from relay_gym.files import atomic, read_limited
from relay_gym.policies.network import WITH_COVER, Layer, Network
from relay_gym.policies.network_file import MAX_FILE_BYTES, read_archive
from relay_gym.policies.sb3.export import critic_layers_of, layers_of
from relay_gym.policies.sb3.stages import normalisation_of
from relay_gym.roles import observation_bounds
from relay_gym.training.batch import TrainingBatch
from relay_gym.training.mirror import tie_sides
from relay_gym.training.normaliser import Normaliser
from relay_gym.training.origins import is_run_folder, start_network
from relay_gym.training.ppo import LeanPPO
from relay_gym.training.recipe import Recipe
from relay_gym.training.run import Run
from relay_gym.training.scaled import ScaledPpoPolicy, ScaledSacPolicy

_GROUP_SIZE = 64  # of the worlds in which a generalist meets one camera and team
_REPLAY_FILE = "replay.pkl"
_REPLAY_NUMBERS = 250_000_000  # a gigabyte, which a large team's observations would overrun
_SETTLED_COUNT = 1e7  # observations, for statistics that new ones should move only slowly
_RETURN_UNIT = 25.0  # roughly the standard deviation of a generalist's discounted return
_FOR_PLAIN_SB3 = ("features_extractor", "residual_scale")  # of a saved model's policy_kwargs
_STATISTICS = ("norm_obs", "obs_rms", "ret_rms", "epsilon", "clip_obs")


def new_model(recipe: Recipe, env: VecEnv) -> Any:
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
    activation = torch.nn.ReLU if recipe.activation == "relu" else torch.nn.Tanh
    decisions = max(2, recipe.rollout // recipe.hold)
    return LeanPPO(
        "MlpPolicy",
        env,
        n_steps=decisions,
        batch_size=max(2, math.ceil(decisions * env.num_envs / recipe.minibatches)),
        n_epochs=recipe.epochs,
        gae_lambda=recipe.gae_lambda**recipe.hold,
        ent_coef=recipe.entropy,
        policy_kwargs=network | {"log_std_init": recipe.log_std, "activation_fn": activation},
        **shared,
    )


def _falling(recipe: Recipe) -> Any:
    first = recipe.learning_rate
    # The last rollout overshoots the budget, which takes `remaining` below zero.
    return lambda remaining: first * max(remaining, 0.0)


def _games(run: Run) -> list[Game]:
    """Return a run's games. Each uses one thread, because the batch is too small for more threads
    to pay off."""
    recipe = run.recipe
    if recipe.role == "generalist":
        draws = Draws(run.scenario, run.setup.opponent, batch_type=RelayVectorEnv)
        return [DrawnGames(draws, recipe.num_envs, math.ceil(recipe.num_envs / _GROUP_SIZE), 1)]
    tracks = run.data.parts[0] if run.data else None
    observed = WITH_COVER if recipe.cover else None
    return [
        Game(
            recipe.role, scenario, run.setup.opponent, worlds, 1, tracks, observed=observed,
            batch_type=RelayVectorEnv, shield_by_default=run.shield_by_default,
        )
        for scenario, worlds in run.teams
    ]  # fmt: skip


def training_env(run: Run) -> VecNormalize:
    recipe, games = run.recipe, _games(run)
    return VecNormalize(
        TrainingBatch(games, recipe.per_agent, recipe.hold),
        norm_obs=recipe.normalise_observations,
        norm_reward=True,
        gamma=recipe.held_discount,
    )


def model_for(run: Run) -> Any:
    """Return the model as the run's last checkpoint left it, or else as the recipe begins it."""
    recipe, env = run.recipe, training_env(run)
    has_learned = run.model_file.exists()  # its actor
    critic_has_learned = has_learned
    if has_learned:
        model = _load(run, env)
        _copy_statistics(model.relay_gym_normaliser, env)
        if (run.folder / _REPLAY_FILE).exists():
            model.load_replay_buffer(run.folder / _REPLAY_FILE)
    else:
        model = new_model(recipe, env)
        if recipe.start_from is not None:
            has_learned, critic_has_learned = True, _start_from(recipe.start_from, model, env)
    soap = model.use_soap() if recipe.optimiser == "soap" else None
    if recipe.mirror:
        is_new = not has_learned, not critic_has_learned
        observed = list(observation_bounds(recipe.role, run.scenario))
        tie_again = tie_sides(model.policy, observed, is_new)
        if soap:
            soap.register_step_post_hook(tie_again)
    if recipe.steadiness:
        from relay_gym.training.steadiness import penalise_changes  # which the plane never needs

        penalise_changes(model.policy, env, recipe.steadiness)
    env.seed(seeds.training_start(recipe.seed, restart=len(run.curve())))
    return model


def _start_from(source: str, model: Any, env: VecNormalize) -> bool:
    """Give a new model the weights of `source`, and return whether those included a critic. The
    source may be a stranger's, so none of its code is run."""
    network, count = start_network(source), _SETTLED_COUNT
    earlier = Run.open(Path(source)) if is_run_folder(source) else None
    if has_critic := earlier is not None and earlier.model_file.exists():
        assert earlier is not None
        _take_checkpoint(earlier.model_file, model, env)
        count = max(earlier.steps_done, 1)
    elif isinstance(model, SAC):
        raise InputError(f"Cannot start SAC from {source}: its model.zip is missing.")
    else:
        bodies = model.policy.mlp_extractor
        _set_layers([*bodies.policy_net[::2], model.policy.action_net], network.layers)
        if has_critic := [len(x.bias) for x in network.critic[:-1]] == model.policy.net_arch:
            # A file's critic is in the reward's units, and training's is in normalised ones.
            *hidden, last = network.critic
            last = last._replace(weights=last.weights / _RETURN_UNIT, bias=last.bias / _RETURN_UNIT)
            _set_layers([*bodies.value_net[::2], model.policy.value_net], [*hidden, last])
            env.ret_rms.var, env.ret_rms.count = np.array(_RETURN_UNIT**2), _SETTLED_COUNT
    if scaling := network.normalisation:
        statistics: Any = env.obs_rms
        statistics.mean, statistics.count = np.array(scaling.mean, float), count
        statistics.var = np.maximum(np.square(scaling.std, dtype=float) - env.epsilon, 0)
    return has_critic


def _set_layers(modules: Sequence[Any], layers: Sequence[Layer]) -> None:
    for module, (weights, bias, _) in zip(modules, layers, strict=True):
        module.load_state_dict({"weight": torch.tensor(weights.T), "bias": torch.tensor(bias)})


def _take_checkpoint(path: Path, model: Any, env: VecNormalize) -> None:
    """Read only tensors and plain JSON from a model.zip, and none of its pickled objects."""
    archive = read_archive(read_limited(path, "model", MAX_FILE_BYTES), path)
    try:
        weights = torch.load(io.BytesIO(archive.read("policy.pth")), "cpu", weights_only=True)
        weights.pop("log_std", None)  # a new run explores as widely as its own recipe says
        model.policy.load_state_dict(weights, strict=False)
        if returns := json.loads(archive.read("data")).get("relay_gym_returns"):
            env.ret_rms.mean, env.ret_rms.var, env.ret_rms.count = np.array(returns, float)
    except Exception:  # zipfile, json and torch each have their own for bad bytes
        raise InputError(
            f"Cannot start from {path}: it is damaged, or holds more than weights. Start from the "
            "run's policy.npz."
        ) from None


def _load(run: Run, env: VecEnv) -> Any:
    algorithm: Any = SAC if run.recipe.algorithm == "sac" else LeanPPO
    # A pickled function loads only in the Python version that saved it.
    schedules: dict[str, Any] = {
        "learning_rate": _falling(run.recipe),
        "lr_schedule": _falling(run.recipe),
    }
    try:
        # In training the statistics and the residual's scale are kept outside the network.
        data = load_from_zip_file(run.model_file, device="cpu", custom_objects=schedules)[0] or {}
        schedules["policy_kwargs"] = {
            k: x for k, x in data["policy_kwargs"].items() if not k.startswith(_FOR_PLAIN_SB3)
        }
        schedules["policy_class"] = algorithm.policy_aliases["MlpPolicy"]
        model = algorithm.load(run.model_file, env, "cpu", schedules, force_reset=True)
    except Exception as error:  # unpickling can raise anything
        raise InputError(f"Cannot load the checkpoint {run.model_file}: {error}") from None
    return model


def _copy_statistics(source: SimpleNamespace, target: VecNormalize) -> None:
    target.ret_rms = source.ret_rms
    if target.norm_obs:
        target.obs_rms = source.obs_rms


def network_of(model: Any, run: Run) -> Network:
    recipe, normaliser = run.recipe, model.get_vec_normalize_env()
    normalisation = normalisation_of(normaliser) if normaliser.norm_obs else None
    critic = []
    if recipe.role == "generalist" and recipe.algorithm == "ppo":
        # The critic learned from rewards that VecNormalize had divided by this.
        critic = critic_layers_of(model, math.sqrt(normaliser.ret_rms.var + normaliser.epsilon))
    return Network(
        recipe.role,
        run.scenario,
        layers_of(model),
        normalisation,
        observed=WITH_COVER if recipe.cover else None,
        per_agent=recipe.per_agent,
        authority=recipe.authority,
        tracks=run.data.parts[0].to_dict() if run.data else None,
        critic=critic,
    )


def save_model(model: Any, run: Run, policy: Network) -> None:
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
    returns = statistics["ret_rms"]  # again as plain numbers, for `_take_checkpoint`
    model.relay_gym_returns = [float(x) for x in (returns.mean, returns.var, returns.count)]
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
    if policy.authority and policy.authority < run.scenario.residual_speed:
        scale = policy.authority / run.scenario.residual_speed
        twin.policy_class = ScaledSacPolicy if isinstance(model, SAC) else ScaledPpoPolicy
        twin.policy_kwargs = twin.policy_kwargs | {"residual_scale": scale}
    with atomic(run.model_file) as scratch:
        twin.save(scratch)
