"""Stable-Baselines3 models: playing them as they are, and exporting them. SB3 loads on demand."""

import json
import warnings
import zipfile
from typing import Any

import numpy as np

from relay_gym import roles
from relay_gym.errors import InputError, finite_array, require_extra
from relay_gym.files import PathLike
from relay_gym.policies.base import Policy
from relay_gym.policies.network import Layer, NetworkPolicy, Normalisation
from relay_gym.scenario import Scenario, ScenarioLike, load_scenario

# A2C and DDPG models load as PPO and TD3, whose policies they share.
_ALGORITHM_OF_POLICY_MODULE = {
    "stable_baselines3.common.policies": "PPO",
    "stable_baselines3.sac.policies": "SAC",
    "stable_baselines3.td3.policies": "TD3",
}


class ModelPolicy(Policy):
    """Anything with SB3's `predict` and spaces."""

    def __init__(self, model: Any, role: str, name: str | None = None) -> None:
        self.model, self.role, self.name = model, role, name or type(model).__name__
        self.observation_size = int(np.prod(model.observation_space.shape))
        self._normalisation = _normalisation(model)

    def act(self, observations: np.ndarray) -> np.ndarray:
        if self._normalisation:
            observations = self._normalisation.apply(observations)
        actions, _ = self.model.predict(observations, deterministic=True)
        shape = (len(observations), *self.model.action_space.shape)
        return finite_array(f"The action from {self.name!r}", actions, shape)


def role_of(model: Any, name: str) -> str | None:
    """The role that a model learned, where its spaces tell."""
    if marked := roles.role_marked_on(model.action_space):
        return marked
    observations, actions = model.observation_space.shape, model.action_space.shape
    n_agents = actions[0] // 2 if actions else 0
    for role, verdict in (("evader", "evader"), ("direct", None)):
        sizes = len(roles.observation_bounds(role, n_agents)), roles.action_size(role, n_agents)
        if (observations, actions) == ((sizes[0],), (sizes[1],)):
            return verdict
    raise InputError(
        f"The model {name} takes observations of shape {observations} and gives actions of shape "
        f"{actions}, which fit no role of this environment."
    )


def load_model(archive: zipfile.ZipFile, path: PathLike) -> Any:
    """Load an SB3 .zip. It is a pickle, so this runs whatever code its author put in it."""
    require_extra("train", "stable_baselines3")
    import stable_baselines3

    try:
        data = json.loads(archive.read("data"))
        algorithm = _ALGORITHM_OF_POLICY_MODULE.get(data["policy_class"]["__module__"], "PPO")
        model = getattr(stable_baselines3, algorithm).load(path, device="cpu")
    except Exception as error:  # unpickling can raise anything
        raise InputError(f"Stable-Baselines3 cannot load the model {path}: {error}") from None
    if data.get("_last_original_obs") is not None and not hasattr(model, "relay_gym_normaliser"):
        warnings.warn(
            f"{path} was trained under VecNormalize, whose statistics are not in the file. If it "
            "normalised observations, save the model with relay_gym.export_policy instead.",
            stacklevel=2,
        )
    return model


def _normalisation(model: Any) -> Normalisation | None:
    attached = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    normaliser = attached or getattr(model, "relay_gym_normaliser", None)
    if normaliser is None or not normaliser.norm_obs:
        return None
    std = np.sqrt(normaliser.obs_rms.var + normaliser.epsilon)
    return Normalisation(normaliser.obs_rms.mean.copy(), std, np.array(normaliser.clip_obs))


def to_network(model: Any, role: str, scenario: Scenario) -> NetworkPolicy:
    """The deterministic actor of an SB3 model, with the normalisation of its environment."""
    policy = model.policy
    if hasattr(policy, "mlp_extractor"):
        modules = [
            policy.pi_features_extractor,
            *policy.mlp_extractor.policy_net,
            policy.action_net,
        ]
        squashed = policy.squash_output
    else:
        actor = policy.actor
        squashed = hasattr(actor, "latent_pi")  # SAC; TD3's own last module is the tanh
        body = [*actor.latent_pi, actor.mu] if squashed else list(actor.mu)
        modules = [actor.features_extractor, *body]
    layers: list[Layer] = []
    for module in modules:
        kind = type(module).__name__
        if kind == "Linear":
            weights, bias = (p.detach().cpu().numpy() for p in (module.weight, module.bias))
            layers.append(Layer(weights.T, bias, "linear"))
        elif kind in ("Tanh", "ReLU"):
            layers[-1] = layers[-1]._replace(activation=kind.lower())
        elif kind != "FlattenExtractor":
            raise InputError(f"Cannot export a {kind} module, only Linear, Tanh and ReLU.")
    if squashed:
        layers[-1] = layers[-1]._replace(activation="tanh")
    return NetworkPolicy(type(model).__name__, role, scenario, layers, _normalisation(model))


def export_policy(
    model: Any, path: PathLike, scenario: ScenarioLike, *, role: str | None = None
) -> None:
    """Save an SB3 model trained on `scenario` as a file that needs neither torch nor pickle."""
    role = role or role_of(model, type(model).__name__)
    if role is None:
        raise InputError('Say which role the model learned: role="residual" or role="direct".')
    to_network(model, role, load_scenario(scenario)).save(path)
