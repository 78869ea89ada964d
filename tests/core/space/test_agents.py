"""How the agents move in three dimensions, and what they observe."""

import gymnasium as gym
import numpy as np
import pytest

from relay_gym.scenario.behaviours import BEHAVIOURS, WITHOUT_TERRAIN

WORLDS = [("field", x) for x in WITHOUT_TERRAIN] + [("space", x) for x in WITHOUT_TERRAIN]
ROOT_HALF = 0.5**0.5


@pytest.mark.parametrize(("scenario", "behaviour"), WORLDS + [("town", x) for x in BEHAVIOURS])
def test_every_behaviour_but_still_moves(scenario, behaviour):
    name = "RelayFoV-v0" if scenario == "field" else "RelayFoV3D-v0"
    envs = gym.make_vec(name, 16, scenario=scenario, behaviour=behaviour, n_agents=1)
    envs.reset(seed=0)
    starts = envs.agent_positions
    for _ in range(15):
        envs.step(np.zeros(envs.action_space.shape))
    moved = np.linalg.norm(envs.agent_positions - starts, axis=-1)
    assert moved.max() == 0 if behaviour == "still" else np.median(moved) > 1


def path(behaviour, start, steps=1, **settings):
    """Of one agent, before a relay that hovers and faces x."""
    settings = {"scenario": "space", "heading_deg": 0, "n_agents": 1} | settings
    env = gym.make("RelayFoV3DDirect-v0", behaviour=behaviour, **settings).unwrapped
    env.reset(seed=3, options={"relay": [0, 0, 30], "agents": [start]})
    points = [env.agent_positions[0]]
    for _ in range(steps):
        env.step([0, 0, 0, 0])
        points.append(env.agent_positions[0])
    return np.array(points)


@pytest.mark.parametrize(
    ("behaviour", "start", "direction"),
    [
        ("ram", [16, 0, 42], [-0.8, 0, -0.6]),
        ("dart", [16, 0, 42], [-0.8, 0, -0.6]),
        ("dart", [8, 6, 30], [-ROOT_HALF, ROOT_HALF, 0]),
        ("escape", [20, -15, 30], [-ROOT_HALF, -ROOT_HALF, 0]),
        ("escape", [20, 0, 38], [-0.5, 0, 0.75**0.5]),  # by the top face, at 30°
        ("pincer", [20, 5, 30], [-ROOT_HALF, -ROOT_HALF, 0]),
    ],
)
def test_a_flyer_sets_off_as_the_manual_says(behaviour, start, direction):
    assert np.diff(path(behaviour, start), axis=0)[0] / 0.5 == pytest.approx(direction)


@pytest.mark.parametrize("world", [{}, {"scenario": "town", "terrain": "flat", "agent_speed": 5}])
def test_the_long_manoeuvres(world):
    patrol, weave, wander = (
        path(x, [30, 0, 1.5], 300, **world) for x in ("patrol", "weave", "wander")
    )
    assert np.linalg.norm(patrol[100] - patrol[0]) == pytest.approx(50)
    assert patrol[300] == pytest.approx(patrol[0])
    assert np.ptp(weave, axis=0) == pytest.approx([0, 5 * 8 / np.pi, 0], rel=0.01)
    turns = np.flatnonzero(np.abs(np.diff(wander, 2, axis=0)).max(axis=1) > 1e-9)
    assert 20 <= np.diff(turns).min() <= np.diff(turns).max() <= 60
    assert (np.ptp(wander[:, 2]) > 1) == (not world)


def test_a_walker_hides_behind_the_wall():
    heights = np.zeros((200, 200))
    heights[80:98, 126:129] = 12  # 26 m east, from 2 to 20 m north
    end = path("hide", [31, 0, 1.5], 40, scenario="town", terrain=(heights, 1))[-1]
    assert (end[0] > 29, 3 < end[1] < 20) == (True, True)


def skyline(terrain, point, turns):
    """rise / (rise + run) of the steepest thing within 40 m of the point's cell."""
    corner = np.array([terrain.origin.real, terrain.origin.imag])
    x, y = np.floor(point[:2] + corner) + 0.5 - corner
    reach = np.arange(1, 41)
    line = np.exp(1j * np.atleast_1d(turns))[:, None] * reach
    rise = terrain.height(x + line.real, y + line.imag) - terrain.height(x, y) - 1.5
    return (rise.clip(0) / (rise.clip(0) + reach - 0.5)).max(axis=1)


@pytest.mark.parametrize("scenario", ["space", "town"])
def test_each_entry_of_the_evaders_observation(scenario):
    settings = {"scenario": scenario, "action_repeat": 1, "opponent": "orbit", "yaw_rate_deg": 60}
    env, errors = gym.make("RelayFoV3DEvader-v0", **settings).unwrapped, []
    s = env.scenario
    for seed in range(20):
        env.reset(seed=seed), env.action_space.seed(seed)
        action = env.action_space.sample()
        observation = [env.step(action) for _ in range(25)][-1][0]
        seen, sensed = dict(zip(env.observation_names, observation, strict=True)), env.measurements
        heading, tilt = np.radians([env.relay_heading_deg, s.tilt_deg])
        cos, sin = np.cos(heading), np.sin(heading)
        level = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        velocity = sensed["velocity"] @ level / s.agent_speed
        expected = dict(zip((f"relay_velocity_{x}" for x in "xyz"), velocity, strict=True))
        for i, point in enumerate(env.agent_positions):
            x, y, z = offset = (point - env.relay_position) @ level
            ahead, up = x * np.cos(tilt) - z * np.sin(tilt), x * np.sin(tilt) + z * np.cos(tilt)
            apart = (point - env.agent_positions.mean(axis=0)) @ level / 10
            own = {
                **dict(zip("xyz", offset / s.start_far, strict=True)),
                "bearing_cos": x / np.hypot(x, y),
                "bearing_sin": y / np.hypot(x, y),
                "elevation": -z / (abs(z) + np.hypot(x, y)),
                "ring_distance": (np.linalg.norm(offset) - 5) / 10,
                "side_distance": (ahead - abs(y)) * ROOT_HALF / 10,
                "vertical_distance": (ahead * 0.5 - abs(up) * 0.75**0.5) / 10,
                **dict(zip((f"from_centroid_{x}" for x in "xyz"), apart, strict=True)),
            }
            if scenario == "town":
                line = np.linspace(point, env.relay_position, 20_000).T
                own["clear"] = (line[2] >= env.terrain.height(*line[:2])).all()
                own["in_view"] = (
                    own["clear"] and min(own["side_distance"], own["vertical_distance"]) > 0
                )
                for k, suffix in enumerate([*(f"_{k}" for k in range(8)), ""]):
                    way = 4 * np.exp(1j * (heading + k * np.pi / 4)) * (k < 8)
                    half, spot = (point + np.array([way.real, way.imag, 0]) * x for x in (0.5, 1))
                    found = [
                        seen.pop(f"agent_{i}_{name}{suffix}") for name in ("cover", "enclosure")
                    ]
                    if not (env.terrain.walkable(*spot[:2]) and env.terrain.walkable(*half[:2])):
                        assert found == [-1, -1]
                        continue
                    cover = skyline(
                        env.terrain, spot, np.arctan2(*(env.relay_position - spot)[1::-1])
                    )
                    around = skyline(env.terrain, spot, np.arange(16) * np.pi / 8).mean()
                    errors.append(np.abs(np.subtract(found, [cover[0], around])))
            expected |= {f"agent_{i}_{name}": value for name, value in own.items()}
        if scenario == "town":
            expected["relay_yaw_rate"] = np.radians(sensed["yaw_rate_deg"])
            above = env.relay_position[2] - env.terrain.height(*env.relay_position[:2])
            assert -1 < seen.pop("relay_headroom") <= (above - 6.5) / 10
        assert seen == pytest.approx(
            {k: np.clip(float(v), -3, 3) for k, v in expected.items()}, abs=1e-5
        )
    assert (
        scenario == "space" or np.mean(errors, axis=0).max() < 0.05
    )  # the tables have 16 directions
