import math

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import relay_gym
from relay_gym import InputError
from relay_gym.cli.evaluate import Options
from relay_gym.cli.parsing import parse
from relay_gym.scenario.flags import scenario_flags
from relay_gym.scenario.values import RANDOMIZABLE

PLANAR = 70, 10, 4, 6, 12, 6, 4, 0.2, 0.45, 2, 30, 0.1, 9, 14, 20, 0.3, 1, 0.15, 0.4, 3, 0.9
SPATIAL, RADIO = (50, 55, 2, 20, 3, 3, 45), (20, 200, 9, 20, 18, 15, 400, 200, 120, 20, 0.2, 1)
OTHER = dict(zip(RANDOMIZABLE, (*PLANAR, *SPATIAL, *RADIO), strict=True))
TERRAIN = slice(-len(RADIO) - 3, -len(RADIO))


def lags(envs, **reset):
    """Read from the first step's velocity: v = u·(1 − exp(−dt/lag))."""
    envs.reset(**reset)
    speeds = 5 * envs.step(np.tile([1, 0], (envs.num_envs, 1)))[0][:, 10]
    return -0.1 / np.log1p(-speeds / 7)


def test_each_episode_draws_from_its_seed():
    ranges = {"lag": (0.3, 0.7)}
    envs = gym.make_vec("RelayFoVDirect-v0", 2000, randomize=ranges)
    first = lags(envs, seed=0)
    assert np.quantile(first, [0, 0.25, 0.5, 1]) == pytest.approx([0.3, 0.4, 0.5, 0.7], abs=0.015)
    assert abs(np.corrcoef(first, lags(envs))[0, 1]) < 0.1
    more = gym.make_vec("RelayFoVDirect-v0", 3, "sync", randomize=ranges | {"fov_deg": (80, 99)})
    assert np.array_equal(lags(more, seed=40), first[40:43])


@pytest.mark.parametrize("name", RANDOMIZABLE[TERRAIN])
def test_a_range_of_one_value_is_that_setting_for_the_terrain_shield(name):
    ends = []
    for settings in ({name: OTHER[name]}, {"randomize": {name: (OTHER[name],) * 2}}, {}):
        env = gym.make("RelayFoV3DDirect-v0", terrain="flat", shield=True, **settings).unwrapped
        env.reset(seed=1)
        for _ in range(100):
            env.step([0, 0, 1, 0])
        ends.append(env.measurements["position"])
    assert ends[1] == pytest.approx(ends[0])
    assert ends[2] != pytest.approx(ends[0])


@pytest.mark.parametrize("name", RANDOMIZABLE[TERRAIN.stop :])
def test_a_range_of_one_value_is_that_setting_of_the_radio(name):
    ends = []
    for settings in ({name: OTHER[name]}, {"randomize": {name: (OTHER[name],) * 2}}, {}):
        uncapped = {"terrain": "flat", "max_efficiency": 10} | settings  # so no hop is capped
        env = gym.make("RelayFoV3D-v0", scenario="uplink", **uncapped).unwrapped
        env.reset(seed=1)
        _, reward, _, _, info = env.step(np.zeros(4))
        ends.append([reward, info["rate_mbps"], *env.station_position])
    assert ends[1] == pytest.approx(ends[0])
    assert ends[2] != pytest.approx(ends[0])


@pytest.mark.parametrize("name", RANDOMIZABLE[len(PLANAR) : TERRAIN.start])
def test_a_range_of_one_value_is_that_setting_in_three_dimensions(name):
    ends = []
    for settings in ({name: OTHER[name]}, {"randomize": {name: (OTHER[name],) * 2}}, {}):
        env = gym.make("RelayFoV3DDirect-v0", **settings).unwrapped
        env.reset(seed=1)
        up, turn = 1 / env.scenario.climb_speed, 20 / env.scenario.yaw_rate_deg
        for _ in range(20):
            env.step([0, 0, 4 * up, 3 * turn])
        ends.append([*env.relay_position, env.relay_heading_deg, *env.agent_positions.flat])
    assert ends[1] == pytest.approx(ends[0])
    assert ends[2] != pytest.approx(ends[0])


@pytest.mark.parametrize("name", RANDOMIZABLE[: len(PLANAR)])
def test_a_range_of_one_value_is_that_setting(name):
    ends = []
    for settings in ({name: OTHER[name]}, {"randomize": {name: (OTHER[name],) * 2}}, {}):
        env = gym.make("RelayFoVDirect-v0", **settings).unwrapped
        env.reset(seed=1)
        unit = env.scenario.relay_speed  # of an action
        steps = [env.step(np.array([6.0, 3 * np.sin(k / 9)]) / unit) for k in range(60)]
        sensed = env.measurements
        ends.append([sum(s[1] for s in steps), *env.agent_positions.flat, *env.relay_position])
        ends[-1] += [sensed["weakest_link"], sum(s[0][6] < 1 for s in steps) * (name == "delay")]
        ends[-1] += [sum(s[0][0] for s in steps) * (name == "dropout")]
        env.reset(seed=1, options={"agents": [[1, -9 if name == "range_error" else -11]] * 3})
        ends[-1] += [*np.nan_to_num(env.measurements["bearings_deg"])]
        ends[-1] += [*np.minimum(env.measurements["ranges"], 99)]
    assert ends[1] == pytest.approx(ends[0])
    assert ends[2] != pytest.approx(ends[0])


def test_the_relay_is_not_told_the_draws():
    ranges = {"agent_speed": (2, 9), "fov_deg": (80, 140), "safe_distance": (2, 6), "lag": (0, 1)}
    ranges |= {"relay_speed": (8, 20), "relay_accel": (3, 9), "delay": (0, 0.5)}
    envs = gym.make_vec(
        "RelayFoV-v0", 9, randomize=ranges, bearing_noise_deg=0, link_noise=0, shield=True
    )
    seen, _ = envs.reset(seed=0, options={"agents": [[2, -8], [-5, -20], [0, -30]]})
    commands = envs.step(np.ones((9, 2)))[0][:, 15:]
    assert (seen == seen[0]).all()
    assert (commands == commands[0]).all()


def test_a_curriculum_takes_hold_at_each_worlds_next_episode():
    envs, twin = (gym.make_vec("RelayFoVDirect-v0", 2, shield=True) for _ in range(2))
    actions = np.tile([1, 0.3], (2, 1))
    for batch in (envs, twin):
        batch.reset(seed=0)
        [batch.step(actions) for _ in range(7)]
    ranges = {"delay": (0.8, 1.2), "lag": (0.1, 0.2)}
    envs.randomize = ranges
    envs.reset(seed=5, options={"reset_mask": np.array([True, False])})
    fresh = gym.make("RelayFoVDirect-v0", shield=True, randomize=ranges)
    fresh.reset(seed=5)
    for _ in range(30):
        seen = envs.step(actions)[0]
        assert np.array_equal(seen[0], fresh.step(actions[0])[0])
        assert np.array_equal(seen[1], twin.step(actions)[0][1])


def test_assigning_a_scenario_takes_effect_or_raises():
    env, sb3 = gym.make("RelayFoV-v0"), relay_gym.RelayVecEnv(2)
    ranged = relay_gym.Scenario(randomize={"start_near": (20, 24)})
    env.set_wrapper_attr("scenario", ranged)
    sb3.set_attr("randomize", ranged.randomize)
    assert data_equivalence(
        env.reset(seed=0), gym.make("RelayFoV-v0", scenario=ranged).reset(seed=0)
    )
    assert sb3.get_attr("scenario") == [ranged] * 2
    for target in (env.unwrapped, sb3.batch, relay_gym.parallel_env()):
        with pytest.raises(InputError, match="n_agents is fixed"):
            target.scenario = ranged.replace(n_agents=5)
        with pytest.raises(InputError, match="role is fixed"):
            target.role = "direct"
    with pytest.raises(InputError, match="in place"):
        env.unwrapped.randomize["lag"] = (0, 1)


def test_ranges_go_through_files_and_flags(tmp_path):
    (tmp_path / "s.toml").write_text(
        'preset = "drone"\n[randomize]\nLag = [0.3, 0.7]\ndelay = [0, 1]'
    )
    scenario = relay_gym.load_scenario(tmp_path / "s.toml")
    assert scenario.randomize == {"lag": (0.3, 0.7), "delay": (0, 1)}
    assert parse(Options, "evaluate", scenario_flags(scenario)).settings == scenario
    from_file = ["--scenario", str(tmp_path / "s.toml")]
    assert parse(Options, "evaluate", from_file).settings == scenario
    changed = parse(Options, "evaluate", [*from_file, "--randomize", "lag", "0", "1"]).settings
    assert changed.randomize == {"lag": (0, 1)}


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"dt": (0.1, 0.2)}, "Unknown physical setting"),
        ({"lagg": (0, 1)}, "Did you mean 'lag'"),
        ({"lag": 0.3}, "a pair"),
        ({"lag": (0.7, 0.3)}, "least value first"),
        ({"relay_accel": (4, math.inf)}, "relay_accel"),
        ({"safe_distance": (4, 11)}, "more than safe_distance=11"),
        ([("lag", 0, 1)], "a dict"),
    ],
)
def test_bad_ranges(ranges, message):
    with pytest.raises(InputError, match=message):
        gym.make("RelayFoV-v0", randomize=ranges)
