"""`RelayVecEnv`: the native batch as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import load_env_creator
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from relay_gym.core.observed import row_of
from relay_gym.envs.display import MAX_EAGER_FRAMES
from relay_gym.envs.vector import RelayVectorEnv
from relay_gym.errors import InputError, unknown


class RelayVecEnv(VecEnv):
    """The native batch, `RelayVectorEnv`, with the interface of Stable-Baselines3.

    It takes the keywords of `gym.make_vec`, apart from `autoreset_mode`. `id` is by default
    `RelayFoV-v0`; for the benchmark's training side, give `id="RelayFoVCities-v0"`.
    """

    def __init__(self, num_envs: int = 1, *, id: Any = None, **keywords: Any) -> None:
        if "autoreset_mode" in keywords:
            raise InputError("autoreset_mode cannot be set: SB3 always resets in the same step.")
        batch_type: Any = RelayVectorEnv
        if id is not None:
            registered = {
                name: x for name, x in gym.registry.items() if name.startswith("RelayFoV")
            }
            if id not in registered:
                raise unknown("id", id, registered)
            batch_type = load_env_creator(str(registered[id].vector_entry_point))
            keywords = registered[id].kwargs | keywords
        self.batch: RelayVectorEnv = batch_type(num_envs, autoreset_mode="SameStep", **keywords)
        batch = self.batch
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)
        self.metadata = {name: batch.metadata[name] for name in ("render_modes", "render_fps")}

    def reset(self) -> Any:
        if any(self._options):
            observations = self._reset_with_options()
        else:
            observations, info = self.batch.reset(seed=self._seeds)
            self.reset_infos = _rows(info)
        self._reset_seeds()
        self._reset_options()
        return observations

    def _reset_with_options(self) -> Any:
        """Reset each world once, with its own options. If any are refused, none is reset."""
        batch, groups, infos = self.batch, dict[bytes, list[int]](), list(self.reset_infos)
        for row, options in enumerate(self._options):
            groups.setdefault(cloudpickle.dumps(options), []).append(row)
        with batch._game.undone_on_error():
            for rows in groups.values():
                chosen = np.isin(np.arange(self.num_envs), rows)
                observations, info = batch._reset_some(chosen, self._seeds, self._options[rows[0]])
                for row, row_info in enumerate(_rows(info)):
                    if chosen[row]:
                        infos[row] = row_info
        self.reset_infos = infos
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, ended, info = self.batch.step(self._actions)
        infos = _rows(info)
        if ended.any():
            final_infos = _rows(info["final_info"])
            for row in np.flatnonzero(ended):
                self.reset_infos[row] = infos[row]
                infos[row] = final_infos[row] | {"terminal_observation": info["final_obs"][row]}
        for row_info, truncated in zip(infos, ended.tolist(), strict=True):
            row_info["TimeLimit.truncated"] = truncated
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.batch.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return list((self.batch.render() or ())[:MAX_EAGER_FRAMES])  # SB3 tiles them all

    def render(self, mode: str | None = None) -> np.ndarray | None:
        return None if self.render_mode == "human" else super().render(mode)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        is_space = attr_name in ("observation_space", "action_space")
        value = getattr(self.batch, f"single_{attr_name}" if is_space else attr_name)
        for_each = attr_name in (
            "relay_position",
            "agent_positions",
            "relay_heading_deg",
            "terrain",
            "station_position",
            "measurements",
            "time",
            "last_observation",
        )
        return [
            row_of(value, row) if for_each and value is not None else value
            for row in self._get_indices(indices)
        ]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        everywhere = set(self._get_indices(indices)) == set(range(self.num_envs))
        if attr_name not in ("randomize", "scenario") or not everywhere:
            raise InputError(
                f"Cannot set {attr_name!r} so: only `randomize` can change, for the whole batch."
            )
        setattr(self.batch, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise InputError(f"Cannot call {method_name!r}: the worlds are not separate objects.")

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _rows(info: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn Gymnasium's arrays and masks into one dict for each world."""
    names = [name for name in info if name[0] != "_" and name not in ("final_obs", "final_info")]
    columns = (_rows(info[x]) if isinstance(info[x], dict) else info[x].tolist() for x in names)
    rows = [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]
    for name in names:
        for row in np.flatnonzero(~info[f"_{name}"]).tolist():
            del rows[row][name]
    return rows
