"""Reading the wrappers around an environment: Gymnasium's, inside, and SB3's, outside."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np

from relay_gym.errors import InputError
from relay_gym.policies.memory.cloning import Frozen
from relay_gym.policies.sb3.stages import stage_of

Wrapper = Callable[[Any], Any]

# The libraries' wrappers that leave observations and actions alone: those that are put on unasked,
_ROUTINE = {"Monitor", "VecMonitor", "TimeLimit", "OrderEnforcing", "PassiveEnvChecker"}
_ROUTINE |= {"VecTransposeImage"}  # which a model's `predict` does for itself
_NEUTRAL = _ROUTINE | {  # and the others.
    *("RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "HumanRendering", "Autoreset"),
    *("NormalizeReward", "TransformReward", "ClipReward", "VecCheckNan", "VecVideoRecorder"),
}
_TRIAL_STEPS = 300


@dataclass
class Wrapping:
    """One family's wrappers, from the environment outward."""

    layers: list[Any] = field(default_factory=list)  # that may change observations or actions
    left_out: list[str] = field(default_factory=list)

    def add(self, layer: Any) -> None:
        kind = type(layer)
        neutral = kind.__name__ in _NEUTRAL and kind.__module__.startswith(("gym", "stable_base"))
        if neutral or isinstance(layer, gym.RewardWrapper) or not getattr(layer, "norm_obs", True):
            self.left_out += [] if kind.__name__ in _ROUTINE else [kind.__name__]
        else:
            self.layers.append(layer)

    @property
    def custom(self) -> list[Any]:
        """The layers that we have no stage for."""
        return [layer for layer in self.layers if stage_of(layer) is None]

    @property
    def blank(self) -> list[str]:
        """The normalisers that have seen nothing."""
        known = (x for x in self.layers if stage_of(x) is not None and "obs_rms" in vars(x))
        return [type(layer).__name__ for layer in known if _count_of(layer.obs_rms) < 1]

    def sifted(self, bare: Callable[[], Any]) -> "Wrapping":
        """Without the custom layers that hand observations and actions on as they come."""
        kept = Wrapping([], list(self.left_out))
        for layer in self.layers:
            if stage_of(layer) is None and _hands_on(layer, kept.around(bare())):
                kept.left_out.append(type(layer).__name__)
            else:
                kept.layers.append(layer)
        return kept

    def around(self, env: Any) -> Any:
        """Copies of Gymnasium's layers around another environment."""
        for layer in self.layers if isinstance(env, gym.Env) else ():
            env = frozen(_moved(layer, env))
        return env


def _count_of(statistics: Any) -> float:
    return (
        min(x.count for x in statistics.values())
        if isinstance(statistics, dict)
        else statistics.count
    )


def _equal(seen: Any, shown: Any) -> bool:
    """`seen` may be a batch of the same."""
    if isinstance(shown, dict):
        return (
            isinstance(seen, dict)
            and seen.keys() == shown.keys()
            and all(_equal(seen[key], shown[key]) for key in shown)
        )
    return (
        not isinstance(seen, dict)
        and np.shape(seen)[-shown.ndim :] == shown.shape
        and bool(np.all(seen == shown))
    )


def _stacked(value: Any, count: int) -> Any:
    if isinstance(value, dict):
        return {key: _stacked(part, count) for key, part in value.items()}
    return np.array([value] * count)


def _moved(layer: Any, env: Any) -> Any:
    """A copy of `layer` around `env`. It writes to none of the original's files."""
    inner = layer.env if isinstance(layer, gym.Wrapper) else layer.venv
    twin = object.__new__(type(layer))
    stand_ins = {id(layer): twin, id(inner): env, id(layer.unwrapped): env.unwrapped}
    if members := vars(layer).get("class_attributes"):  # SB3's list of what its class has
        stand_ins[id(members)] = members
    vars(twin).update(Frozen(vars(layer), stand_ins=stand_ins, muted=True).thaw())
    return twin


def frozen(env: Any) -> Any:
    layer = env
    while isinstance(layer, gym.Wrapper):
        if isinstance(layer, gym.wrappers.NormalizeObservation):
            layer.update_running_mean = False
        layer = layer.env
    return env


class _Spy(gym.Wrapper[Any, Any, Any, Any]):
    def reset(self, **keywords: Any) -> Any:
        self.shown, info = self.env.reset(**keywords)
        self.taken: list[Any] = []
        return copy.deepcopy(self.shown), info

    def step(self, action: Any) -> Any:
        self.shown, reward, _, _, info = self.env.step(action)
        self.taken.append(np.copy(action))
        return copy.deepcopy(self.shown), reward, False, False, info


def _hands_on(layer: Any, env: Any) -> bool:
    """Whether a copy of `layer` passes an episode of random actions through unchanged."""
    if isinstance(layer, gym.ObservationWrapper | gym.ActionWrapper):
        return False
    if isinstance(layer, gym.Wrapper):
        if (layer.observation_space, layer.action_space) != (
            env.observation_space,
            env.action_space,
        ):
            return False
        if (type(layer).step, type(layer).reset) == (gym.Wrapper.step, gym.Wrapper.reset):
            return True
    spy, alone = _Spy(env), isinstance(layer, gym.Wrapper)
    spy.action_space.seed(0)
    try:
        twin = _moved(layer, spy) if alone else _moved(layer, _Repeated(spy, layer))
        seen, given = twin.reset(seed=0)[0] if alone else twin.reset(), []
        for _ in range(_TRIAL_STEPS):
            if not _equal(seen, spy.shown):
                return False
            given.append(action := spy.action_space.sample())
            seen = twin.step(action.copy() if alone else np.tile(action, (layer.num_envs, 1)))[0]
        return np.array_equal(spy.taken, given)
    except Exception as error:  # it is the user's code, away from its own environment
        raise InputError(
            f"Cannot tell what {type(layer).__name__} does to observations or actions: {error!r}. "
            "Pass those that change them as wrapper=lambda env: ..., or none as lambda env: env."
        ) from error


class _Repeated:
    """One environment, as the batch under one of SB3's wrappers."""

    def __init__(self, env: Any, layer: Any) -> None:
        self.env, self.unwrapped, self.count = env, self, layer.num_envs
        self.num_envs = self.count

    def reset(self) -> Any:
        return _stacked(self.env.reset(seed=0)[0], self.count)

    def get_attr(self, name: str, indices: Any = None) -> list[Any]:
        rows = np.atleast_1d(np.arange(self.count) if indices is None else indices)
        return [self.env.get_wrapper_attr(name) for _ in rows]

    def __getattr__(self, name: str) -> Any:
        """`RelayVecEnv.batch`, and what that tells of its worlds."""
        if name.startswith("_"):
            raise AttributeError(name)
        return self if name == "batch" else np.array(self.get_attr(name))

    def step_async(self, actions: np.ndarray) -> None:
        self.result = self.env.step(actions[0])

    def step_wait(self) -> tuple[Any, ...]:
        seen, reward, ended, _, info = self.result
        rows = (_stacked(value, self.count) for value in (seen, reward, ended))
        return *rows, [dict(info) for _ in range(self.count)]


def read_wrappers(env: Any) -> tuple[Any, Any, Wrapping, Wrapping]:
    """What is inside SB3's wrappers; what is at its core; the wrappers of Gymnasium; and SB3's."""
    inner, outer, layers = Wrapping(), Wrapping(), []
    while "venv" in getattr(env, "__dict__", {}):
        layers.append((env, outer))
        env = env.venv
    inside = env = env.envs[0] if hasattr(env, "envs") else getattr(env, "batch", env)
    while isinstance(env, gym.Wrapper):
        layers.append((env, inner))
        env = env.env
    for layer, wrapping in reversed(layers):
        wrapping.add(layer)
    return inside, env, inner, outer


def remote_wrappers(workers: Any) -> Iterator[tuple[str, type | None]]:
    """The name of each wrapper in SB3's worker processes, and its class if this process has it.
    Only names can be fetched: a wrapper that did not pickle would kill its worker."""
    kinds, unvisited = {}, list[Any]([gym.Wrapper])
    while unvisited:
        kind = unvisited.pop()
        kinds[kind.__name__] = kind
        unvisited += kind.__subclasses__()
    names = workers.env_method("__str__", indices=[0])[0].partition("<RelayEnv")[0].split("<")
    return ((name, kinds.get(name)) for name in names if name and name not in _NEUTRAL)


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
