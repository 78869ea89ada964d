"""A ceiling for `uplink`: the best pose at each moment, by search, with no vehicle to get there."""

from typing import Any

import gymnasium as gym
import numpy as np

import relay_gym
from relay_gym.core.radio.budget import budget_of
from relay_gym.evaluation.statistics import gaffke

_RUNS, _WAYS, _RISES = np.meshgrid(
    np.arange(4, 81, 4), np.exp(2j * np.pi * np.arange(24) / 24), np.arange(10, 111, 10)
)


def _best(s: Any, terrain: Any, team: np.ndarray, station: np.ndarray) -> tuple[bool, bool]:
    """Whether the best of 5,280 poses, each facing the team, has it in view, and linked."""
    level, facing, budget = (_RUNS * _WAYS).ravel(), -_WAYS.ravel(), budget_of(vars(s))
    poses = team.mean(axis=0) + np.column_stack([level.real, level.imag, _RISES.ravel()])
    offsets = team - poses[:, None]
    ahead = offsets @ [1, 1j, 0] / facing[:, None]
    upright = (ahead.real + 1j * offsets[..., 2]) * np.exp(1j * np.radians(s.tilt_deg))
    azimuth = np.arctan2(ahead.imag, upright.real)
    elevation = np.arctan2(upright.imag, np.hypot(upright.real, ahead.imag))
    framed = np.abs(azimuth) <= np.radians(s.fov_deg) / 2
    framed &= np.abs(np.angle(upright)) <= np.radians(s.vertical_fov_deg) / 2
    in_view = (framed & terrain.visible(poses[:, None], team)).all(axis=1)

    def airtime(hop: str, loss_db: np.ndarray) -> np.ndarray:
        snr = budget[hop] * 10 ** (-loss_db / 10)
        # Under the floor it is unlinked anyway.
        return 1 / np.minimum(s.shannon_share * np.log2(1 + snr), s.max_efficiency)

    off_axis = budget["per_azimuth"] * azimuth**2 + budget["per_elevation"] * elevation**2
    loss = terrain.path_loss_db(poses[:, None], team, s.frequency_ghz) + np.minimum(off_axis, 30)
    onward = airtime("backhaul", terrain.path_loss_db(poses, station, s.frequency_ghz))
    linked = s.bandwidth_mhz / (airtime("access", loss) + onward[:, None]).sum(axis=1)
    linked = linked >= s.demand_mbps
    allowed = poses[:, 2] >= terrain.height(*poses.T[:2]) + s.safe_distance
    best = np.argmax(allowed * (1 + 1.01 * in_view + linked))
    return in_view[best], linked[best]


def best_poses(episodes: int = 2_000) -> dict[str, list[float]]:
    """At one moment of each of `bridge`'s episodes, spread evenly over their length."""
    envs: Any = gym.make_vec(
        "RelayFoV3DDirect-v0", episodes, scenario="uplink", shield=True, county="test"
    )
    policy, seen, found = relay_gym.load_policy("bridge", envs), envs.reset(seed=0)[0], []
    scenario, terrains, stations = envs.scenario, envs.terrain, envs.station_position
    for step in range(scenario.steps):
        seen, teams = envs.step(policy(seen))[0], envs.agent_positions
        for k in range(step, episodes, scenario.steps):
            found.append(_best(scenario, terrains[k], teams[k], stations[k]))
    shares = zip(("fov_retention", "link_retention"), np.transpose(found), strict=True)
    return {name: [round(x, 6) for x in gaffke(values, 0, 1)] for name, values in shares}
