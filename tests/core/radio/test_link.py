"""The link, against a second calculation of it from the manual's formulas."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import relay_gym
from relay_gym import InputError, evaluate, load_policy, load_scenario
from relay_gym.metrics.built_in import WITH_RADIO

DIRECT = "RelayFoV3DDirect-v0"
NOISE_DBM = -174 + 10 * np.log10(400e6) + 7
pytestmark = pytest.mark.filterwarnings("ignore::relay_gym.ScenarioWarning")


def uplink(name=DIRECT, **settings):
    return gym.make(name, scenario="uplink", **settings).unwrapped


def airtime(snr_db):
    efficiency = np.minimum(0.4 * np.log2(1 + 10 ** (snr_db / 10)), 2.0)
    return np.where(snr_db < -10, np.inf, 1 / efficiency)


def by_hand(env, relay_dbm):
    """The rate, the two SNRs and the rate with no relay."""
    relay, team, station = env.relay_position, env.agent_positions, env.station_position
    level = (team - relay) @ [1, 1j, 0] * np.exp(-1j * np.radians(env.relay_heading_deg))
    upright = (level.real + 1j * (team - relay)[:, 2]) * np.exp(1j * np.radians(45))
    azimuth = np.degrees(np.arctan2(level.imag, upright.real))
    elevation = np.degrees(np.arctan2(upright.imag, np.hypot(upright.real, level.imag)))
    off_axis = np.minimum(12 * (azimuth / 90) ** 2 + 12 * (elevation / 60) ** 2, 30)
    loss = env.terrain.path_loss_db
    access = 23 + 10 * np.log10(30000 / 90 / 60) - off_axis - loss(team, relay, 28) - NOISE_DBM
    if station is None:
        onward = np.array([np.delete(access, k).min() for k in range(3)]) + relay_dbm - 23
        direct = 23 - loss(team[:, None], team, 28).max(axis=1) - NOISE_DBM
    else:
        onward = np.full(3, relay_dbm + 20 - loss(relay, station, 28) - NOISE_DBM)
        direct = 23 + 20 - loss(team, station, 28) - NOISE_DBM
    rate = 400 / (airtime(access) + airtime(onward)).sum()
    return rate, access.min(), onward.min(), 400 / airtime(direct).sum()


@pytest.mark.parametrize(
    ("settings", "metres", "expected"),
    [
        ({}, 100, [10.91, 17.45, 114.1]),
        ({"shannon_share": 0.6, "max_efficiency": 4.4}, 50, [16.93, 17.45, 229.5]),
    ],
)
def test_the_worked_example(settings, metres, expected):
    env, down = uplink(terrain="flat", **settings), metres / np.sqrt(2)
    starts = {"relay": [0, 0, 1.5 + down], "agents": [[down, 0, 1.5]] * 3, "heading_deg": 0}
    info = env.reset(seed=0, options=starts | {"station": [0, 200, 1.5 + down]})[1]
    figures = [info[name] for name in ("access_snr_db", "backhaul_snr_db", "rate_mbps")]
    assert figures == pytest.approx(expected, abs=0.05) and info["all_linked"]
    assert env.station_position == pytest.approx([0, 200, 1.5 + down])


@pytest.mark.parametrize("station", [True, False])
def test_rate_link_and_reward_over_the_town(station):
    direct = relay_gym.Metric("direct", lambda state: state.direct_rate_mbps)
    names = ["rate_mbps", "access_snr_db", "backhaul_snr_db"]
    env = uplink(station=station, relay_power_dbm=20, reward_terms=True, metrics=[*names, direct])
    linked = []
    for seed in range(6):
        env.reset(seed=seed)
        for _ in range(40):
            _, reward, _, _, info = env.step([0.3, 0.5, -0.1, 0.4])
            expected, terms = by_hand(env, 20), info["reward_terms"]
            assert [info[name] for name in (*names, "direct")] == pytest.approx(expected)
            assert info["all_linked"] == (expected[0] >= 65) == (terms["link"] == 0)
            assert terms["stretch"] == pytest.approx(-0.3 * max(1 - expected[0] / 65, 0))
            assert reward == pytest.approx(sum(terms.values()))
            linked.append(info["all_linked"])
    assert 0.1 < np.mean(linked) < 0.9


def test_a_seed_gives_the_episode_that_it_gives_on_town():
    town, radio = (gym.make_vec(DIRECT, 40, scenario=name) for name in ("town", "uplink"))
    seen = [envs.reset(seed=0)[0] for envs in (town, radio)]
    away = np.hypot(*(radio.station_position - radio.agent_positions.mean(axis=1)).T[:2])
    assert 100 <= away.min() < 120 and 230 < away.max() <= 250
    for terrain, (x, y, z) in zip(radio.terrain, radio.station_position, strict=True):
        assert terrain.walkable(x, y) and z == terrain.height(x, y) + 10
    names = town.observation_names
    assert radio.observation_names[:58] == names
    same = [k for k, name in enumerate(names) if name != "weakest_link"]
    for _ in range(50):
        assert np.array_equal(seen[0][:, same], seen[1][:, same])
        seen = [envs.step(np.full((40, 4), 0.2))[0] for envs in (town, radio)]


def test_the_relay_measures_late_and_noisily():
    exact, noisy = uplink(link_noise=0, link_range=50), uplink(link_range=50)
    truth, errors = [], []
    exact.reset(seed=2), noisy.reset(seed=2)
    for step in range(200):
        info = exact.step(action := [0.2, 0.3, 0.1, 0])[4]
        noisy.step(action)
        loss = 23 + 10 * np.log10(30000 / 90 / 60) - NOISE_DBM - info["access_snr_db"]
        distance = 10 ** (loss / 20) * 0.299792458 / 28 / (4 * np.pi)
        truth.append([info["access_snr_db"], info["backhaul_snr_db"], distance / 50])
        names = "access_snr_db", "backhaul_snr_db", "weakest_link"
        heard, rough = ([env.measurements[name] for name in names] for env in (exact, noisy))
        assert step < 3 or heard == pytest.approx(truth[-4])
        errors.append(np.subtract(rough, heard)[:2])
    assert np.std(errors, axis=0) == pytest.approx(20 * np.log10(np.e) * 0.05, rel=0.15)
    assert abs(np.corrcoef(np.transpose(errors))[0, 1]) < 0.2


def test_the_observed_sight_of_the_station_agrees_with_the_map():
    envs = gym.make_vec(DIRECT, 300, scenario="uplink")
    sight = envs.reset(seed=0)[0][:, envs.observation_names.index("station_sight")]
    ends = zip(envs.terrain, envs.relay_position, envs.station_position, strict=True)
    visible = np.array([terrain.visible(a, b) for terrain, a, b in ends])
    assert 0.2 < visible.mean() < 0.8 and np.mean((sight > 0) == visible) > 0.92


def test_imagining_reads_none_of_the_radios_truth():
    env = uplink(randomize={"relay_power_dbm": (10, 30), "frequency_ghz": (20, 30)})
    env.reset(seed=1)
    for _ in range(7):
        env.step(np.full(4, 0.2))
    spoiled = copy.deepcopy(env)
    simulator = spoiled._game.simulator
    simulator.radios.records["budget"] = 1
    simulator.radios.snrs[...] = simulator.delay_lines[...] = simulator.readings[...] = 1
    simulator.teams.put("position", 1)
    ends = []
    for worlds in (env.imagine(8, seed=1), spoiled.imagine(8, seed=1)):
        assert np.array_equal(worlds.last_observation, [env.last_observation] * 8)
        assert np.array_equal(worlds.station_position, [env.station_position] * 8)
        ends.append([worlds.step(np.zeros((8, 4))) for _ in range(20)])
    assert data_equivalence(*ends, exact=True)
    assert len(set(ends[0][0][4]["backhaul_snr_db"])) == 8  # each draws a radio of its own


@pytest.mark.parametrize(
    ("name", "settings"),
    [("bridge", {}), ("town", {"station": False}), ("bridge+mpc", {"duration": 3})],
)
def test_a_pilot_gives_the_episodes_commands(name, settings):
    role = load_policy(name).role
    command = relay_gym.Metric("up", lambda state: state.command[:, 2])
    env = uplink(role=role, shield=True, **{"duration": 10, "metrics": [command]} | settings)
    seen, policy = env.reset(seed=3)[0], load_policy(name, env)
    pilot = relay_gym.Pilot(name, env.scenario, terrain=env.terrain)
    for _ in range(env.scenario.steps):
        told = pilot.step(**env.measurements)
        seen, *_, info = env.step(policy(seen))
        assert told[2] == pytest.approx(info["up"], abs=1e-3) and pilot.status in ("ok", "lost")


def test_a_pilot_says_what_it_lacks():
    env = uplink(terrain="flat")
    env.reset(seed=0)
    for left_out, status in (("station_position", "invalid"), ("backhaul_snr_db", "no-link")):
        pilot = relay_gym.Pilot("bridge", env.scenario)
        pilot.step(**{name: x for name, x in env.measurements.items() if name != left_out})
        assert pilot.status == status
    pilot = relay_gym.Pilot("bridge", env.scenario, station_position=env.station_position)
    pilot.step(**env.measurements | {"station_position": None})
    assert pilot.status == "ok"


BLOCK = np.pad(np.full((20, 20), 25.0), 140), 1


@pytest.mark.parametrize(
    ("scenario", "settings", "said"),
    [
        ("field", {"frequency_ghz": 28}, "three dimensions and terrain"),
        ("space", {"frequency_ghz": 28}, "terrain='flat'"),
        ("uplink", {"frequency_ghz": 28e9}, "unit is GHz"),
        ("uplink", {"frequency_ghz": 0.05}, "0.1 to 100"),
        ("town", {"demand_mbps": 1}, "demand_mbps is for a radio"),
        ("town", {"station": False}, "station is for a radio"),
        ("town", {"metrics": ["rate_mbps"]}, "rate_mbps is for a radio"),
        ("town", {"randomize": {"station_height": (5, 9)}}, "station_height is for a radio"),
        ("uplink", {"station_far": 50}, "station_near=100"),
        ("uplink", {"station": False, "n_agents": 1}, "n_agents=2"),
        ("uplink", {"station": False, "station_position": (0, 0, 9)}, "station=False"),
        ("uplink", {"station_position": (0, 0)}, "station_position"),
        ("uplink", {"terrain": BLOCK, "station_position": (0, 0, 10)}, "inside a building.*25.0"),
        ("uplink", {"terrain": BLOCK, "station_position": (0, 160, 10)}, "off the map"),
        ("uplink", {"terrain": BLOCK, "station_near": 240}, "Lower station_near"),
    ],
)
def test_bad_settings(scenario, settings, said):
    with pytest.raises(InputError, match=said):
        relay_gym.RelayEnv(scenario=scenario, **settings)


def test_a_bad_station_in_the_options_is_refused():
    with pytest.raises(InputError, match="inside a building"):
        uplink(terrain=BLOCK).reset(seed=0, options={"station": [0, 0, 10]})
    with pytest.raises(InputError, match="needs a radio"):
        gym.make(DIRECT).reset(seed=0, options={"station": [0, 0, 10]})


def test_a_towns_relay_flies_here_and_not_the_reverse():
    brief = {"episodes": 3, "duration": 3, "scenario": "uplink"}
    scores = evaluate(["town", "follow+mpc", "orbit", "bearing"], **brief)
    assert any("trained with no radio" in note for note in scores.notes)
    env = uplink("RelayFoV3D-v0")
    seen, policy = env.reset(seed=0)[0], load_policy("town", env)
    assert np.array_equal(policy(seen), policy(seen[:58]))
    with pytest.raises(InputError, match="with a radio"):
        evaluate("bridge", scenario="town")


def test_a_stored_scenario_comes_back():
    scenario = load_scenario(
        "uplink", station_position=[1, 2, 90], randomize={"demand_mbps": (1, 9)}
    )
    assert load_scenario(scenario.to_dict()) == scenario
    assert "bandwidth_mhz" not in load_scenario("town").to_dict()


def test_a_user_with_no_radio_loads_none_of_it(python):
    program = """
import sys, relay_gym
relay_gym.evaluate("follow+mpc", scenario="town", episodes=1, duration=1)
assert not [name for name in sys.modules if ".radio" in name or "path_loss" in name]
"""
    python(program)


def test_the_viewer_and_the_coverage(cli):
    frames = []
    for gain in (60, -20):
        env = uplink(backhaul_gain_db=gain, render_mode="rgb_array")
        assert env.reset(seed=0)[1]["all_linked"] == (gain > 0)
        frames.append(env.render()[100:560])
    assert (frames[0] != frames[1]).any(axis=2).sum() > 500
    status, out, _ = cli("terrain", "town", "--coverage", 40, "--out", "c.png")
    assert (status, "40 m above the ground" in out, "6.5 dB" in out) == (0, True, True)


def test_a_radio_brings_its_metrics_and_the_step_gives_what_their_functions_do():
    again = [relay_gym.Metric(f"{x.name} again", x.measure) for x in WITH_RADIO]
    env = gym.make(DIRECT, frequency_ghz=28, wind=2, metrics=[*again, {"rate_mbps": 0.5}], hold=2)
    assert [x.weight for x in env.unwrapped.scenario.metrics] == [0.5] + [0] * 7
    env.reset(seed=0)
    for _ in range(20):
        info = env.step([0.5, -0.3, 0.4, 0])[4]
        assert all(info[x.name] == info[f"{x.name} again"] for x in WITH_RADIO)
    assert load_scenario("uplink", metrics=[]) == load_scenario("uplink")


def test_weakest_link_tells_nothing_that_the_snr_does_not():
    envs = gym.make_vec(DIRECT, 100, scenario="uplink", n_agents=1)
    envs.reset(seed=0)
    snr, link = (envs.measurements[name] for name in ("access_snr_db", "weakest_link"))
    assert np.ptp(snr) > 3 and np.ptp(snr + 20 * np.log10(link)) < 1e-3


def test_a_line_that_clips_a_corner_loses_more_than_free_space():
    heights = np.zeros((200, 200))
    heights[80:100, 100:120] = 60
    city = relay_gym.load_terrain(heights, 1.0, nodata=np.nan)
    a, b = np.array([-30, 30.4, 1.5]), np.array([30.4, -30, 10])  # 0.28 m inside the corner
    free_space = 20 * np.log10(4 * np.pi * np.linalg.norm(b - a) * 28 / 0.299792458)
    assert not city.visible(a, b) and city.path_loss_db(a, b, 28) > free_space


def test_bridge_keeps_its_rate_at_four_times_the_demand():
    def rate(demand):
        scores = evaluate("bridge+shield", scenario="uplink", episodes=200, demand_mbps=demand)
        return scores["bridge+shield"].estimates["rate_mbps"].mean

    assert rate(4 * 65) > 0.95 * rate(65) > 65


def test_imagined_observations_are_finite_with_no_link_range():
    env = uplink(link_range=np.inf)
    env.reset(seed=0)
    assert np.isfinite(env.imagine(2, seed=0).step(np.zeros((2, 4)))[0]).all()


def test_a_metric_reads_each_walkers_snr():
    weakest = relay_gym.Metric("weakest", lambda state: state.snr_db.min(axis=1))
    info = uplink(metrics=[weakest]).reset(seed=1)[1]
    assert info["weakest"] == pytest.approx(info["access_snr_db"])
