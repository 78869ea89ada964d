"""Reading the wrappers around an environment. Gymnasium's are the inner ones, and SB3's are the
outer ones."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym

from relay_gym.errors import InputError
from relay_gym.policies.memory.cloning import Frozen
from relay_gym.policies.sb3.stages import stage_of

Wrapper = Callable[[Any], Any]

# These three sets hold the libraries' wrappers that change no observation and no action. The
# routine ones are added without being asked for.
_ROUTINE = {"Monitor", "VecMonitor", "TimeLimit", "OrderEnforcing", "PassiveEnvChecker"}
_ROUTINE |= {"VecTransposeImage"}  # which a model's `predict` does for itself
_OF_REWARDS = {"NormalizeReward", "TransformReward", "ClipReward"}
_RECORDERS = {
    *("RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "HumanRendering", "Autoreset"),
    *("VecCheckNan", "VecVideoRecorder"),
}


def _is_harmless(layer: Any) -> bool:
    """Return whether a wrapper's class shows that it changes no observation and no action."""
    kind = type(layer)
    if kind.__module__.startswith(("gymnasium.", "stable_baselines3.")):
        listed = kind.__name__ in _ROUTINE | _OF_REWARDS | _RECORDERS
        return listed or not getattr(layer, "norm_obs", True)
    if not isinstance(layer, gym.Wrapper) or kind.reset is not gym.Wrapper.reset:
        return False
    return kind.step in (gym.Wrapper.step, gym.RewardWrapper.step)


@dataclass
class Wrapping:
    """The wrappers of one library, from the environment outward."""

    layers: list[Any] = field(default_factory=list)  # that may change observations or actions
    left_out: list[str] = field(default_factory=list)  # the names of the others
    changes_reward: bool = False

    def add(self, layer: Any) -> None:
        name = type(layer).__name__
        self.changes_reward |= isinstance(layer, gym.RewardWrapper) or name in _OF_REWARDS
        if not _is_harmless(layer):
            self.layers.append(layer)
        elif name not in _ROUTINE:
            self.left_out.append(name)

    @property
    def custom(self) -> list[Any]:
        """The wrappers for which we have no stage, and which must therefore be run as they are."""
        return [layer for layer in self.layers if stage_of(layer) is None]

    @property
    def unknown(self) -> list[Any]:
        """The custom layers whose classes do not say what they change."""
        stated = gym.ObservationWrapper | gym.ActionWrapper
        return [layer for layer in self.custom if not isinstance(layer, stated)]

    def without_unknown(self) -> "Wrapping":
        known = [layer for layer in self.layers if layer not in self.unknown]
        return Wrapping(known, self.left_out + [type(layer).__name__ for layer in self.unknown])

    @property
    def without_statistics(self) -> list[str]:
        """The names of the normalising wrappers that have not yet seen an observation."""
        known = (x for x in self.layers if stage_of(x) is not None and "obs_rms" in vars(x))
        return [type(layer).__name__ for layer in known if _count_of(layer.obs_rms) < 1]

    def around(self, env: Any) -> Any:
        """Put copies of Gymnasium's layers around another environment."""
        for layer in self.layers:
            env = frozen(_moved(layer, env))
        return env


def _count_of(statistics: Any) -> float:
    return (
        min(x.count for x in statistics.values())
        if isinstance(statistics, dict)
        else statistics.count
    )


def _moved(layer: Any, env: Any) -> Any:
    """Return a copy of a Gymnasium wrapper, around `env`."""
    twin = object.__new__(type(layer))
    stand_ins = {id(layer): twin, id(layer.env): env, id(layer.unwrapped): env.unwrapped}
    try:
        vars(twin).update(Frozen(vars(layer), stand_ins=stand_ins).thaw())
    except InputError:
        raise InputError(
            f"The wrapper {type(layer).__name__} holds something that cannot be copied, such as "
            "an open file. Make a new one with wrapper=lambda env: ..."
        ) from None
    return twin


def frozen(env: Any) -> Any:
    layer = env
    while isinstance(layer, gym.Wrapper):
        if isinstance(layer, gym.wrappers.NormalizeObservation):
            layer.update_running_mean = False
        layer = layer.env
    return env


def read_wrappers(env: Any) -> tuple[Any, Any, Wrapping, Wrapping]:
    """Take an environment apart. Return it without SB3's wrappers, then without any wrappers, then
    Gymnasium's wrappers, and then SB3's."""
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


def apply_wrapper(wrapper: Wrapper, env: gym.Env[Any, Any]) -> Any:
    """Put `wrapper` around `env` or, if it is one of SB3's, around a batch of that one
    environment."""
    try:
        return wrapper(env)
    except (AttributeError, AssertionError, TypeError) as error:
        first = error
    try:
        from stable_baselines3.common.vec_env import DummyVecEnv

        return wrapper(DummyVecEnv([lambda: env]))
    except Exception:
        raise InputError(f"wrapper= must take an environment and wrap it: {first!r}") from first
