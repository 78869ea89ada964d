"""Exporting a model as a network that acts exactly like it."""

from typing import Any

import numpy as np

from relay_gym import roles
from relay_gym.errors import InputError, choice, warn_of
from relay_gym.files import PathLike
from relay_gym.policies.network import Layer, NetworkPolicy, Normalisation
from relay_gym.policies.sb3.models import wrapped_model
from relay_gym.policies.sb3.stages import Rescale, Reshape, normalisation_of, own_normalisation
from relay_gym.policies.sb3.wrapped import bare_env
from relay_gym.policies.sb3.wrappers import Wrapper
from relay_gym.scenario import Scenario, ScenarioLike, load_scenario
from relay_gym.scenario.loading import learned_in

_TOLERANCE = 1e-3  # far above float32's rounding, and far below any missing part


def export_policy(
    model: Any,
    path: PathLike,
    scenario: ScenarioLike,
    *,
    role: str | None = None,
    wrapper: Wrapper | None = None,
) -> None:
    """Save an SB3 model, or a torch Sequential, trained on `scenario`, as a file with no pickle.

    `role` and `wrapper` are as for `load_policy`. A model that the file cannot match is refused.
    """
    name, scenario = type(model).__name__, load_scenario(scenario)
    role = role and choice("role", role, roles.ROLES)
    if is_per_agent(model):
        return per_agent_network(model, name).save(path)
    if not hasattr(model, "predict"):
        return _module_network(model, name, role or getattr(model, "role", None), scenario).save(
            path
        )
    live = wrapped_model(model, name, role, wrapper)
    if live.observed or not model.observation_space.shape:
        raise InputError(
            f"Cannot export {name}: a policy file takes only the usual vector. Keep its .zip."
        )
    fitted = live.fitted(scenario, [role or live.role])
    if live.remembers:
        raise InputError(
            f"Cannot export {name}: it has a memory (an LSTM or a frame stack), and a policy file "
            "has none. Keep its .zip, which `evaluate` takes."
        )
    live.require_stages()
    warn_of(live.doubt)
    seeing = [s for s in (*live.seeing, *live.outer) if not isinstance(s, Reshape)]
    seeing += filter(None, [own_normalisation(model)])
    if len(seeing) > 1:
        raise InputError(f"Cannot export {name}: its observations are normalised twice.")
    normalisation = Normalisation(*map(np.squeeze, seeing[0])) if seeing else None
    layers = _rescaled(model, layers_of(model), live.doing)
    network = NetworkPolicy(name, live.role, scenario, layers, normalisation)
    network.tracks = live.tracks
    network.keep_authority(live.authority, scenario)
    observations = _typical_observations(live.role, scenario)
    if np.abs(network(observations) - np.clip(fitted(observations), -1, 1)).max() > _TOLERANCE:
        raise InputError(f"Cannot export {name}: it does more than its layers show.")
    network.save(path)


def _module_network(module: Any, name: str, role: str | None, scenario: Scenario) -> NetworkPolicy:
    if name != "Sequential" or role is None:
        raise InputError(
            f"Cannot export {name}: give an SB3 model, or a torch Sequential from the observation "
            "to the action, with role=."
        )
    return NetworkPolicy(name, role, scenario, _layers_in(module))


def is_per_agent(model: Any) -> bool:
    """Whether it is an evader from `train` whose network each agent runs."""
    return getattr(getattr(model, "relay_gym_run", None), "per_agent", False)


def per_agent_network(model: Any, name: str) -> NetworkPolicy:
    normaliser = model.relay_gym_normaliser
    normalisation = normalisation_of(normaliser) if normaliser.norm_obs else None
    scenario = learned_in(model.relay_gym_run.scenario)
    cover = getattr(model.relay_gym_run, "cover", False)
    return NetworkPolicy(name, "evader", scenario, layers_of(model), normalisation, True, cover)


def _typical_observations(role: str, scenario: Scenario) -> np.ndarray:
    env, seen = bare_env(role, scenario), []
    env.action_space.seed(0)
    env.reset(seed=0)
    for _ in range(200):
        seen.append(env.step(env.action_space.sample())[0])
    return np.array(seen)


def _modules(policy: Any) -> list[Any]:
    if hasattr(policy, "mlp_extractor"):
        return [policy.pi_features_extractor, policy.mlp_extractor.policy_net, policy.action_net]
    if hasattr(policy, "action_net"):  # ARS
        return [policy.features_extractor, policy.action_net]
    actor = policy.actor
    return [actor.features_extractor, getattr(actor, "latent_pi", []), actor.mu]


def _flattened(modules: Any) -> list[Any]:
    nested = isinstance(modules, list) or type(modules).__name__ == "Sequential"
    return [leaf for module in modules for leaf in _flattened(module)] if nested else [modules]


def layers_of(model: Any) -> list[Layer]:
    """The deterministic actor of an SB3 model, up to its scaling to the action space."""
    layers = _layers_in(_modules(model.policy))
    # TD3's and ARS's own last module is the tanh.
    squashes = hasattr(model.policy, "mlp_extractor") and model.policy.squash_output
    if squashes or hasattr(getattr(model.policy, "actor", None), "latent_pi"):
        layers = _activated(layers, "tanh")
    return layers


def _layers_in(modules: Any) -> list[Layer]:
    layers: list[Layer] = []
    for module in _flattened(modules):
        kind = type(module).__name__
        if kind == "Linear":
            weights = module.weight.detach().cpu().numpy().T
            bias = 0 * weights[0] if module.bias is None else module.bias.detach().cpu().numpy()
            layers.append(Layer(weights, bias, "linear"))
        elif kind in ("Tanh", "ReLU") and layers:
            layers = _activated(layers, kind.lower())
        elif kind == "Hardtanh" and layers:
            layers += _clipping(len(layers[-1].bias), Rescale(module.min_val, module.max_val))
        elif kind not in ("FlattenExtractor", "Normaliser"):
            raise InputError(f"Cannot export a {kind} module, only Linear, Tanh and ReLU.")
    return layers


def _activated(layers: list[Layer], activation: str) -> list[Layer]:
    *earlier, last = layers
    if last.activation == "linear":
        return [*earlier, last._replace(activation=activation)]
    return [*layers, Layer(np.eye(len(last.bias)), 0 * last.bias, activation)]


def _clipping(size: int, stage: Rescale) -> list[Layer]:
    """`stage` as layers: clip(x) = low + relu(x − low) − relu(x − high)."""
    low, high, scale, shift = (np.broadcast_to(value, size) for value in stage)
    if not np.isfinite(low).all():
        return [Layer(np.diag(scale), shift, "linear")]
    return [
        Layer(np.hstack([np.eye(size)] * 2), -np.concatenate([low, high]), "relu"),
        Layer(np.vstack([np.diag(scale), -np.diag(scale)]), low * scale + shift, "linear"),
    ]


def _rescaled(model: Any, layers: list[Layer], doing: list[Rescale]) -> list[Layer]:
    """With what lies between the actor and the environment. The file's own clip to ±1 ends it."""
    if not doing:
        return layers
    low, high = model.action_space.low, model.action_space.high
    unsquashing = Rescale(-1, 1, (high - low) / 2, (high + low) / 2)
    stages = [unsquashing if model.policy.squash_output else Rescale(low, high), *doing]
    return layers + [layer for stage in stages for layer in _clipping(len(low), stage)]
