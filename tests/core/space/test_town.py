"""What the relay sees of walkers, what it may know of them, and its shield."""

import copy

import gymnasium as gym
import numba
import numpy as np
import pytest
import terrain_trial

import relay_gym
from relay_gym.terrain.ground import horizons_around


def blocked(surface, a, b):
    """Clips the line to the box of every cell near it, with no stepping."""
    corner = np.array([surface.origin.real, surface.origin.imag])
    low, high = np.floor(np.sort([a[:2] + corner, b[:2] + corner], axis=0))
    cells = np.mgrid[low[0] : high[0] + 1, low[1] : high[1] + 1].reshape(2, -1).T - corner
    ends = np.sort([(cells + side - a[:2]) / (b - a)[:2] for side in (0, 1)], axis=0)
    enters, leaves = ends[0].max(axis=1).clip(0), ends[1].min(axis=1).clip(None, 1)
    lowest = a[2] + np.minimum(*((b[2] - a[2]) * share for share in (enters, leaves)))
    return ((enters < leaves) & (lowest < surface.height(*(cells + 0.5).T))).any()


def test_sight_lines_are_exact():
    env, verdicts = gym.make("RelayFoV3D-v0", n_agents=1, behaviour="hide").unwrapped, []
    for seed in range(25):
        env.reset(seed=seed)
        for step in range(150):
            info = env.step([0, np.sin(seed), 0, 0])[4]
            if step % 5 == 0 and info["all_in_frame"]:
                hidden = blocked(env.terrain, env.agent_positions[0], env.relay_position)
                assert info["all_in_view"] != hidden
                verdicts.append(hidden)
    assert min(verdicts.count(True), verdicts.count(False)) > 50


@pytest.mark.parametrize("heading", [45, 135, -135, -45])
def test_a_line_through_the_corners_of_cells_meets_a_mast_on_it(heading):
    back = -np.sign([np.cos(np.radians(heading)), np.sin(np.radians(heading))])
    starts = {"relay": [*(0.5 + 16 * back), 25], "agents": [[0.5, 0.5, 1.5]]}
    for mast, seen in ((12, True), (15, False)):  # the line enters its cell at 14 m
        heights = np.zeros((100, 100))
        heights[50 + 9 * int(back[1]), 50 + 9 * int(back[0])] = mast
        env = gym.make("RelayFoV3D-v0", terrain=(heights[::-1], 1), n_agents=1, heading_deg=heading)
        assert env.reset(seed=0, options=starts)[1]["all_in_view"] == seen


def test_the_eight_horizons_are_those_of_their_directions():
    around = numba.njit(lambda skyline, way: horizons_around(skyline, way))
    rng = np.random.default_rng(0)
    for way in rng.uniform(0, 24, 200):
        levels = rng.integers(0, 256, 16, np.uint8)
        exact = np.interp(way + 2 * np.arange(8), np.arange(16), levels / 255, period=16)
        assert around(tuple(levels.view(np.uint64)), way) == pytest.approx(exact, abs=0.002)


def test_a_hidden_agent_shows_only_in_the_link():
    heights = np.zeros((200, 200))
    heights[60:140, 100:104] = 14  # a wall just east of the middle
    envs = []
    for y in (-3, 6):
        env = gym.make(
            "RelayFoV3DDirect-v0",
            terrain=(heights, 1),
            n_agents=2,
            heading_deg=0,
            behaviour="still",
        ).unwrapped
        starts = {"relay": [-30, 0, 25], "agents": [[-5, 0, 1.5], [6, y, 1.5]]}
        envs.append((env, env.reset(seed=0, options=starts)[0]))
    names = np.array(env.observation_names)
    for _ in range(20):
        (first, *_, info), (second, *_) = (env.step([0, 0.1, 0, 0.1]) for env, _ in envs)
        assert (info["all_in_frame"], info["all_in_view"]) == (True, False)
        assert list(names[first != second]) == ["weakest_link"]


def test_walkers_stay_on_the_ground_and_start_in_view():
    env = gym.make("RelayFoV3D-v0").unwrapped
    for seed in range(10):
        env.reset(seed=seed)
        assert not any(blocked(env.terrain, a, env.relay_position) for a in env.agent_positions)
        for _ in range(200):
            before = env.agent_positions
            env.step([0, 0, 0, 0])
            x, y, z = env.agent_positions.T
            assert env.terrain.walkable(x, y).all()
            assert z == pytest.approx(env.terrain.height(x, y) + 1.5)
            assert np.hypot(*(env.agent_positions - before).T[:2]).max() <= 0.3 + 1e-9


def test_flat_ground_hides_nobody():
    envs = gym.make_vec("RelayFoV3D-v0", 64, terrain="flat")
    envs.reset(seed=0)
    for _ in range(100):
        info = envs.step(np.tile([0, 0, 0, 0.3], (64, 1)))[4]
        assert np.array_equal(info["all_in_view"], info["all_in_frame"])
    assert not info["all_in_view"].all()


def test_the_shield_holds_and_its_trial_can_fail():
    assert terrain_trial.terrain_trial(12, 64)["collided"] == 0
    for without in ("shield", "wind", "dead_time"):
        assert terrain_trial.terrain_trial(12, 64, without)["collided"] > 0


def test_the_shield_keeps_its_height_between_steps():
    coarse = gym.make("RelayFoV3DDirect-v0", shield=True, dt=0.5, lag=0, relay_accel=np.inf)
    env, least = coarse.unwrapped, np.inf
    for seed in range(8):
        env.reset(seed=seed)
        for _ in range(60):
            before = copy.copy(env.relay_position)
            env.step([1, 0, -1, 0.2])
            x, y, z = np.linspace(before, env.relay_position, 50).T
            least = min(least, (z - env.terrain.height(x, y)).min())
    assert 5 <= least < 12


@pytest.mark.parametrize(
    ("name", "settings", "named"),
    [
        ("RelayFoV-v0", {"tilt_deg": 30}, "tilt_deg"),
        ("RelayFoV-v0", {"terrain": "town"}, "terrain"),
        ("RelayFoV-v0", {"scenario": "town"}, "RelayFoV3D-v0"),
        ("RelayFoV-v0", {"behaviour": "hide"}, "hide"),
        ("RelayFoV3D-v0", {"fov_deg": 180}, "fov_deg"),
        ("RelayFoV3D-v0", {"vertical_fov_deg": 200}, "vertical_fov_deg"),
        ("RelayFoV3D-v0", {"scenario": "space", "shield": True}, "shield"),
        ("RelayFoV3D-v0", {"tilt_deg": -60}, "tilt_deg"),
        ("RelayFoV3D-v0", {"start_near": 5.5, "start_far": 6}, "start_far"),
        ("RelayFoV3DEvader-v0", {"opponent": "residual"}, "residual"),
    ],
)
def test_bad_settings_are_named(name, settings, named):
    with pytest.raises(relay_gym.InputError, match=named):
        gym.make(name, **settings).reset(seed=0)
