"""Exporting a model as a network that acts exactly like it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relay_gym import roles
from relay_gym.core.observed import Observed, flattened, stacked
from relay_gym.errors import InputError, choice
from relay_gym.files import PathLike, keeping_inputs
from relay_gym.policies.acting import actor_for, require_fit
from relay_gym.policies.functions import is_sequential
from relay_gym.policies.network import NO_CLIP, WITH_COVER, Layer, Network, Normalisation
from relay_gym.policies.network_file import write_network
from relay_gym.policies.record import PolicyRecord
from relay_gym.policies.sb3.models import model_record, sb3_policy_of, training_notes
from relay_gym.policies.sb3.pipeline import unwrapped_env
from relay_gym.policies.sb3.stages import (
    EachNormalised,
    Rescale,
    Reshape,
    embedded_normalisation,
    normalisation_of,
)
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
    observe: Sequence[str] | None = None,
) -> None:
    """Save a network that was trained on `scenario` as a file with no pickle in it.

    Args:
        model: An SB3 model, a bare SB3 policy or a torch Sequential. One that the file cannot
            match is refused.
        path: The new `.npz` file.
        scenario: A preset's name, a TOML file or a `Scenario`.
        role: The role of a Sequential, or of a model that does not state its own.
        wrapper: Wraps an environment as the model expects.
        observe: The vector keys that a Sequential takes, joined in alphabetical order. By default
            it takes the default vector.
    """
    with keeping_inputs():
        name, scenario = type(model).__name__, load_scenario(scenario)
        role = role and choice("role", role, roles.ROLES)
        if is_sequential(model):
            if (role := role or getattr(model, "role", None)) is None:
                raise InputError(f"Cannot export {name} without role=, which it does not state.")
            observed = Observed.of(observe, role=role)
            network = Network(role, scenario, _layers_in(model), observed=observed)
        elif sb3_policy_of(model) is None:
            raise InputError(
                f"Cannot export {name}: a policy file holds dense layers, and we can find those "
                "only in an SB3 model, a bare SB3 policy or a torch Sequential."
            )
        elif not (network := per_agent_network(model)):  # type: ignore[assignment]
            observed = Observed.of(observe, role=role)
            record = model_record(model, name, scenario, role, wrapper, observed)
            require_fit(record, scenario, [role or record.role])
            network = _matching_network(model, record, scenario)
        with keeping_inputs(scenario.terrain.files if scenario.terrain else ()):
            write_network(network, path)


def _matching_network(model: Any, record: PolicyRecord, scenario: Scenario) -> Network:
    name, pipeline = record.name, record.pipeline
    if record.observed and record.observed.sizes:
        raise InputError(
            f"Cannot export {name}: it observes the image {record.observed.sizes[0][0]}, and a "
            "policy file takes only vectors. Keep its .zip."
        )
    if record.remembers:
        raise InputError(
            f"Cannot export {name}: it has a memory (an LSTM or a frame stack), and a policy file "
            "has none. Keep its .zip, which `evaluate` takes."
        )
    pipeline.require_stages()
    network = Network(
        record.role,
        scenario,
        _rescaled(model, layers_of(model), pipeline.action_stages),
        _normalisation(model, record),
        observed=record.observed,
        authority=record.authority,
        tracks=record.tracks,
    )
    observations = _typical_observations(record, scenario)
    exported, live = (
        actor_for(policy, scenario, len(observations), use_original=True).act(observations)
        for policy in (network.record(name), record)
    )
    if np.abs(exported - np.clip(live, -1, 1)).max() > _TOLERANCE:
        raise InputError(f"Cannot export {name}: it does more than its layers show.")
    return network


def _normalisation(model: Any, record: PolicyRecord) -> Normalisation | None:
    """Return the normalisation that lies between the environment and the first layer, for a
    flattened observation. Refuse a model that has more than one."""
    stages = (
        *record.pipeline.observation_stages,
        *record.pipeline.outer,
        embedded_normalisation(model),
    )
    found = [x for x in stages if not (x is None or x is flattened or isinstance(x, Reshape))]
    if len(found) > 1:
        raise InputError(f"Cannot export {record.name}: its observations are normalised twice.")
    if not found:
        return None
    if not isinstance(found[0], EachNormalised):
        return Normalisation(found[0].mean.ravel(), found[0].std.ravel(), found[0].clip)
    keys = (
        [np.broadcast_to(x, shape).ravel() for x in found[0].parts.get(key, (0, 1, NO_CLIP))]
        for key, shape in record.shapes.items()
    )
    return Normalisation(*map(np.concatenate, zip(*keys, strict=True)))


def per_agent_network(model: Any) -> Network | None:
    """Return the network of an evader that `train` trained with `--per-agent`, or None for any
    other model."""
    notes = training_notes(model)
    if not (notes and notes["per_agent"]):
        return None
    normaliser = model.relay_gym_normaliser
    return Network(
        "evader",
        learned_in(notes["scenario"]),
        layers_of(model),
        normalisation_of(normaliser) if normaliser.norm_obs else None,
        observed=WITH_COVER if notes["cover"] else None,
        per_agent=True,
    )


def _typical_observations(record: PolicyRecord, scenario: Scenario) -> np.ndarray:
    env = unwrapped_env(record.role, scenario, record.observed)
    env.action_space.seed(0)
    env.reset(seed=0)
    seen = [env.step(env.action_space.sample())[0] for _ in range(200)]
    return stacked(seen)


def _modules(policy: Any) -> list[Any]:
    if hasattr(policy, "mlp_extractor"):
        return [policy.pi_features_extractor, policy.mlp_extractor.policy_net, policy.action_net]
    if hasattr(policy, "action_net"):  # ARS
        return [policy.features_extractor, policy.action_net]
    actor = policy.actor
    return [actor.features_extractor, getattr(actor, "latent_pi", []), actor.mu]


def _leaves(modules: Any) -> list[Any]:
    nested = isinstance(modules, list) or is_sequential(modules)
    return [leaf for module in modules for leaf in _leaves(module)] if nested else [modules]


def layers_of(model: Any) -> list[Layer]:
    """Return the layers of the deterministic actor of an SB3 model, up to its scaling to the action
    space."""
    policy = sb3_policy_of(model)
    layers = _layers_in(_modules(policy))
    # TD3's and ARS's own last module is the tanh.
    squashes = hasattr(policy, "mlp_extractor") and policy.squash_output
    if squashes or hasattr(getattr(policy, "actor", None), "latent_pi"):
        layers = _activated(layers, "tanh")
    return layers


def critic_layers_of(model: Any, scale: float) -> list[Layer]:
    """Return the layers of a PPO model's critic, with its output multiplied by `scale`."""
    *hidden, last = _layers_in([model.policy.mlp_extractor.value_net, model.policy.value_net])
    return [*hidden, last._replace(weights=last.weights * scale, bias=last.bias * scale)]


def _layers_in(modules: Any) -> list[Layer]:
    layers: list[Layer] = []
    for module in _leaves(modules):
        kind = type(module).__name__
        if kind == "Linear":
            weights = module.weight.detach().cpu().numpy().T
            bias = 0 * weights[0] if module.bias is None else module.bias.detach().cpu().numpy()
            layers.append(Layer(weights, bias, "linear"))
        elif kind in ("Tanh", "ReLU") and layers:
            layers = _activated(layers, kind.lower())
        elif kind == "Hardtanh" and layers:
            layers += _clipping(len(layers[-1].bias), Rescale(module.min_val, module.max_val))
        elif kind not in (
            "FlattenExtractor",
            "CombinedExtractor",
            "Normaliser",
            "Flatten",
            "Dropout",
            "Identity",
        ):
            raise InputError(f"Cannot export a {kind} module, only Linear, Tanh and ReLU.")
    return layers


def _activated(layers: list[Layer], activation: str) -> list[Layer]:
    *earlier, last = layers
    if last.activation == "linear":
        return [*earlier, last._replace(activation=activation)]
    return [*layers, Layer(np.eye(len(last.bias)), 0 * last.bias, activation)]


def _clipping(size: int, stage: Rescale) -> list[Layer]:
    """Return a clipping `stage` as layers: clip(x) = low + relu(x − low) − relu(x − high)."""
    low, high, scale, shift = (np.broadcast_to(value, size) for value in stage)
    if not np.isfinite(low).all():
        return [Layer(np.diag(scale), shift, "linear")]
    return [
        Layer(np.hstack([np.eye(size)] * 2), -np.concatenate([low, high]), "relu"),
        Layer(np.vstack([np.diag(scale), -np.diag(scale)]), low * scale + shift, "linear"),
    ]


def _rescaled(model: Any, layers: list[Layer], doing: list[Rescale]) -> list[Layer]:
    """Append layers that rescale the actor's output as its wrappers do. The clip to ±1 that every
    policy file has comes after them."""
    if not doing:
        return layers
    low, high = model.action_space.low, model.action_space.high
    unsquashing = Rescale(-1, 1, (high - low) / 2, (high + low) / 2)
    stages = [unsquashing if sb3_policy_of(model).squash_output else Rescale(low, high), *doing]
    return layers + [layer for stage in stages for layer in _clipping(len(low), stage)]
