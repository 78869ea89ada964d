"""Reading the wrappers around an environment: Gymnasium's, inside, and SB3's, outside."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np

from relay_gym.errors import InputError
from relay_gym.policies.network import Normalisation
from relay_gym.policies.sb3.stages import Rescale, Reshape, Stack

Wrapper = Callable[[Any], Any]

# These leave observations and actions alone.
_NEUTRAL = {
    *("Monitor", "TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics"),
    *("RecordVideo", "RenderCollection", "HumanRendering", "NormalizeReward", "TransformReward"),
    *("ClipReward", "Autoreset", "VecMonitor", "VecCheckNan", "VecVideoRecorder"),
}
_NO_CLIP = np.array(np.finfo(np.float32).max)


@dataclass
class Wrapping:
    """One family's wrappers, from the environment outward."""

    layers: list[Any] = field(default_factory=list)  # those that are not known to be neutral
    seeing: list[Any] = field(default_factory=list)  # stages, from the environment to the policy
    doing: list[Any] = field(default_factory=list)  # and back
    unknown: list[str] = field(default_factory=list)
    remote: list[str] = field(default_factory=list)  # those in another process
    blank: list[str] = field(default_factory=list)  # normalisers that have seen nothing

    def around(self, env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
        """Copies of Gymnasium's layers around another environment, their statistics frozen."""
        for layer in self.layers:
            env = copy.deepcopy(layer, {id(layer.env): env, id(layer.unwrapped): env.unwrapped})
            if isinstance(env, gym.wrappers.NormalizeObservation):
                env.update_running_mean = False
        return env


def _library_name(layer: Any) -> str | None:
    """A subclass may do anything, so only the libraries' own classes are known by name."""
    kind = type(layer)
    return (
        kind.__name__ if kind.__module__.startswith(("gymnasium.", "stable_baselines3.")) else None
    )


def normalisation_of(source: Any) -> Normalisation:
    std = np.sqrt(source.obs_rms.var + source.epsilon)
    return Normalisation(
        source.obs_rms.mean.copy(), std, np.array(getattr(source, "clip_obs", _NO_CLIP))
    )


def _read(layer: Any, wrapping: Wrapping) -> None:
    name = _library_name(layer)
    if name in _NEUTRAL or (name == "VecNormalize" and not layer.norm_obs):
        return
    if hasattr(layer, "venv") and name not in ("VecNormalize", "VecFrameStack"):
        return _require_transparent(layer)
    wrapping.layers.append(layer)
    if name in ("VecNormalize", "NormalizeObservation"):
        wrapping.seeing.append(normalisation_of(layer))
        wrapping.blank += [name] if layer.obs_rms.count < 1 else []
    elif name == "VecFrameStack":
        wrapping.seeing.append(Stack(layer.stacked_obs.n_stack, np.zeros((), np.float32), True))
    elif name == "FrameStackObservation":
        padding = None if layer.padding_type == "reset" else np.array(layer.padding_value)
        wrapping.seeing.append(Stack(layer.stack_size, padding, False))
    elif name in ("FlattenObservation", "ReshapeObservation"):
        wrapping.seeing.append(Reshape(layer.observation_space.shape))
    elif name == "ClipAction":
        wrapping.doing.insert(0, Rescale(layer.env.action_space.low, layer.env.action_space.high))
    elif name == "RescaleAction":
        outer, inner = layer.action_space, layer.env.action_space
        scale = (inner.high - inner.low) / (outer.high - outer.low)
        wrapping.doing.insert(0, Rescale(-np.inf, np.inf, scale, inner.low - outer.low * scale))
    else:
        wrapping.unknown.append(type(layer).__name__)


def _require_transparent(layer: Any) -> None:
    """An unknown SB3 wrapper passes if a copy of it hands on what it is given."""
    count, rng = layer.num_envs, np.random.default_rng(0)
    seen = rng.uniform(-3, 3, (count, *layer.venv.observation_space.shape)).astype(np.float32)
    done = rng.uniform(-1, 1, (count, *layer.venv.action_space.shape))
    taken: list[Any] = []

    class Stub:
        reset, step_async = staticmethod(seen.copy), staticmethod(taken.append)

        def step_wait(self) -> tuple[Any, ...]:
            facts = ("all_in_view", "collision", "all_linked", "min_distance", "cost")
            infos = [dict.fromkeys((*facts, "shield_change"), 1.0) for _ in range(count)]
            return seen.copy(), np.zeros(count, np.float32), np.zeros(count, bool), infos

    try:
        twin = object.__new__(type(layer))
        vars(twin).update(copy.deepcopy(vars(layer), {id(layer.venv): Stub()}))
        shown = [twin.reset(), *(twin.step(done.copy())[0] for _ in range(3))]
        if all(np.array_equal(x, seen) for x in shown) and np.array_equal(taken, [done] * 3):
            return
    except Exception:  # it needs more of an environment than the stub has
        pass
    raise InputError(
        f"Cannot tell what the SB3 wrapper {type(layer).__name__} does to observations or actions. "
        "Pass the same as a Gymnasium wrapper: wrapper=lambda env: ..., with a model that has no "
        "environment attached."
    )


def read_wrappers(env: Any) -> tuple[Any, Wrapping, Wrapping]:
    """The environment at the core of `env` (None if it cannot be reached), the Gymnasium wrappers
    around that, and SB3's around those."""
    inner, outer, layers = Wrapping(), Wrapping(), []
    while "venv" in getattr(env, "__dict__", {}):
        layers.append((env, outer))
        env = env.venv
    if hasattr(env, "batch"):
        env = env.batch
    elif hasattr(env, "envs"):
        env = env.envs[0]
    elif hasattr(env, "remotes") and not env.closed:
        # Only their names can be fetched: a wrapper that did not pickle would kill its worker.
        names = env.env_method("__str__", indices=[0])[0].partition("<RelayEnv")[0].split("<")
        inner.remote = [name for name in names if name and name not in _NEUTRAL]
    while isinstance(env, gym.Wrapper):
        layers.append((env, inner))
        env = env.env
    for layer, wrapping in reversed(layers):
        _read(layer, wrapping)
    return (env if hasattr(env, "observation_names") else None), inner, outer


def apply_wrapper(wrapper: Wrapper, env: gym.Env[Any, Any]) -> Any:
    """`wrapper` around `env`, or if it is one of SB3's, around a batch of that."""
    try:
        return wrapper(env)
    except (AttributeError, AssertionError, TypeError) as error:
        first = error
    try:
        from stable_baselines3.common.vec_env import DummyVecEnv

        return wrapper(DummyVecEnv([lambda: env]))
    except Exception:
        raise InputError(f"wrapper= must take an environment and wrap it: {first!r}") from first
