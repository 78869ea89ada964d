"""Files in each released format, which every later release must open. Never regenerate them."""

import json
import math
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO

import relay_gym
from relay_gym.training.league import League
from relay_gym.training.run import Run

FORMAT_1 = Path(__file__).parent / "stored" / "format-1"
BLOCKS = np.outer(*[np.arange(200) % 40 > 14] * 2) * 15.0
EPISODES = [
    case
    for file in sorted(FORMAT_1.parent.glob("*/episodes.json"))
    for case in json.loads(file.read_text())
]


def test_a_run_and_its_policy():
    run = Run.open(FORMAT_1 / "run")
    assert (run.recipe.opponent, run.recipe.hidden, run.steps_done) == (("ram",), (4,), 512)
    assert (run.scenario.n_agents, run.scenario.relay_speed) == (2, math.inf)
    policy = relay_gym.load_policy(run.folder)
    assert policy.scenario == run.scenario
    # From the stored arrays, by plain NumPy.
    assert policy(np.full(17, 0.25)) == pytest.approx([0.01551018, 0.00831364], abs=1e-6)


def test_a_stopped_run_resumes_with_its_own_recipe(cli, tmp_path):
    run = Run.open(shutil.copytree(FORMAT_1 / "stopped-run", tmp_path / "run"))
    before, seen = run.curve(), np.full(17, 0.25)
    policy, model = (relay_gym.load_policy(path)(seen) for path in (run.folder, run.model_file))
    assert model == pytest.approx(policy, abs=1e-6)
    assert cli("train", "--resume", "run")[0] == 0
    assert (run.finished, run.curve()[: len(before)]) == (True, before)
    resumed = PPO.load(run.model_file)
    assert (resumed.n_steps, resumed.n_epochs, resumed.batch_size, resumed.ent_coef) == (
        64,
        4,
        64,
        0,
    )


@pytest.mark.parametrize("case", EPISODES, ids=lambda case: f"{case['id']} {case['keywords']}")
def test_released_episodes_are_the_same(case):
    keywords = {k: (BLOCKS, 1) if v == "blocks" else v for k, v in case["keywords"].items()}
    if "3D" in case["id"] and not keywords.keys() & {"terrain", "scenario"}:
        keywords["county"] = "test"
    env = gym.make(case["id"], **keywords)
    env.reset(seed=7)
    total, truncated, step = 0, False, 0
    while not truncated:
        action = np.sin(step / 7 + np.arange(env.action_space.shape[0]))
        observation, reward, _, truncated, info = env.step(action)
        total, step = total + reward, step + 1
    info.pop("fence_overruled", None)  # which no stored episode had
    observation = gym.spaces.flatten(env.observation_space, observation)
    end = [total, *observation, *env.unwrapped.relay_position, *map(float, info.values())]
    assert end == pytest.approx(case["end"], abs=1e-5)


def test_format_2():
    stored, seen = FORMAT_1.with_name("format-2"), np.full(26, 0.25)
    slow = Run.open(stored / "run")
    assert (slow.recipe.authority, slow.scenario.randomize) == (2, {"lag": (0.3, 0.5)})
    assert len(slow.data.parts[1].ids) == 1
    with np.load(slow.policy_file) as file:
        hidden = np.clip((seen[:17] - file["mean"]) / file["std"], -10, 10) @ file["weights_0"]
        output = np.tanh(hidden + file["bias_0"]) @ file["weights_1"] + file["bias_1"]
    assert relay_gym.load_policy(slow.folder)(seen[:17]) == pytest.approx(output * 2 / 5, abs=1e-6)
    # The order of a per-agent network's inputs is part of the format.
    team = relay_gym.load_policy(stored / "per-agent.npz")(np.sin(np.arange(26)))
    assert team == pytest.approx(
        [-0.0161934, 0.0090495, -0.0140557, -0.0013502, -0.0136239, -0.0049479], abs=1e-6
    )
    assert relay_gym.load_policy(stored / "tuning.json").scenario.relay_accel == 5.58


def test_format_3():
    stored, seen = FORMAT_1.with_name("format-3"), np.full(58, 0.25)
    run = Run.open(stored / "run")
    assert (run.scenario.wind, run.scenario.terrain.size) == (0.5, (160, 160))
    with np.load(run.policy_file) as file:
        hidden = np.clip((seen - file["mean"]) / file["std"], -10, 10) @ file["weights_0"]
        output = np.tanh(hidden + file["bias_0"]) @ file["weights_1"] + file["bias_1"]
    assert relay_gym.load_policy(run.folder)(seen) == pytest.approx(output, abs=1e-6)
    assert relay_gym.load_policy(stored / "tuning.json").record.baseline.tuning.rise == 8.313


def test_a_league():
    league = League.open(FORMAT_1 / "league")
    assert (league.plan.rounds, league.scenario) == (1, relay_gym.load_scenario("field"))


@pytest.mark.filterwarnings("error::relay_gym.ScenarioWarning")
@pytest.mark.parametrize("version", [3, 4])
def test_a_stored_map_that_reads_as_it_did_opens_quietly(version):
    folder = FORMAT_1.with_name(f"format-{version}")
    today = relay_gym.load_terrain(folder / "blocks.asc")
    assert np.array_equal(
        Run.open(folder / "run").scenario.terrain.grid.heights, today.grid.heights
    )


def test_a_stored_map_is_not_refused_for_padding(tmp_path):
    survey = np.pad(50 + np.add.outer(np.arange(200), np.arange(200)) / 70, 50)
    header = "ncols 300\nnrows 300\nxllcorner 0\nyllcorner 0\ncellsize 1"
    np.savetxt(file := tmp_path / "map.asc", survey, "%.2f", header=header, comments="")
    with pytest.raises(relay_gym.InputError, match="nodata"):
        relay_gym.load_terrain(file)
    digest = relay_gym.load_terrain(file, nodata="nan").digest
    stored = {"file": str(file), "digest": digest, "reading": 2}
    assert relay_gym.load_scenario("town", terrain=stored).terrain.size == (300, 300)


def test_a_mended_reading_is_told_from_a_changed_map(tmp_path):
    text = (FORMAT_1.with_name("format-4") / "blocks.asc").read_text()
    (file := tmp_path / "map.asc").write_text(text)
    stored = relay_gym.load_terrain(file).to_dict() | {"digest": "of another reading"}
    with pytest.warns(relay_gym.ScenarioWarning, match="read differently since"):
        assert relay_gym.load_scenario("town", terrain=stored).terrain.size == (160, 160)
    file.write_text(text.rstrip() + "1\n")
    with pytest.raises(relay_gym.InputError, match="has changed since"):
        relay_gym.load_scenario("town", terrain=stored).terrain.size  # noqa: B018


def test_format_4():
    stored, seen = FORMAT_1.with_name("format-4"), np.full(58, 0.25)
    run = Run.open(stored / "run")
    assert (run.scenario.height_error, run.scenario.ceiling) == (1.5, 90)
    with np.load(run.policy_file) as file:
        hidden = np.clip((seen - file["mean"]) / file["std"], -10, 10) @ file["weights_0"]
        output = np.tanh(hidden + file["bias_0"]) @ file["weights_1"] + file["bias_1"]
    assert relay_gym.load_policy(run.folder)(seen) == pytest.approx(output, abs=1e-6)
    plain = PPO.load(run.model_file).predict(seen, deterministic=True)[0]
    assert plain == pytest.approx(output, abs=1e-6)
    assert relay_gym.load_policy(stored / "tuning.json").scenario.position_error == 1


def test_a_map_stored_without_its_prj_is_read_by_todays_rules_and_says_so_once():
    terrain = relay_gym.load_scenario(FORMAT_1.with_name("format-4") / "feet.toml").terrain
    with pytest.warns(relay_gym.ScenarioWarning, match="read differently, or has changed") as told:
        assert terrain.cell == pytest.approx([5 * 0.3048] * 2, rel=1e-4)
        assert terrain.size
    assert sum(x.category is relay_gym.ScenarioWarning for x in told) == 1


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("other", [False, True])
def test_a_stored_policy_knows_the_map_that_it_learned_on(version, other, tmp_path):
    folder = FORMAT_1.with_name(f"format-{version}")
    header, _, last = (folder / "blocks.asc").read_text().rstrip().rpartition(" ")
    (tmp_path / "copy.asc").write_text(f"{header} {float(last) + other}\n")
    place = {"scenario": "town", "terrain": tmp_path / "copy.asc", "duration": 1}
    notes = relay_gym.evaluate(folder / "run", episodes=2, **place).notes
    assert any("same map" in note for note in notes) != other


def test_format_5():
    stored, seen = FORMAT_1.with_name("format-5"), np.full(77, 0.25)
    run = Run.open(stored / "run")
    assert (run.scenario.frequency_ghz, run.scenario.station_height) == (28, 15)
    of_radio = dict.fromkeys(("rate_mbps", "access_snr_db", "backhaul_snr_db"), 0)
    assert {x.name: x.weight for x in run.scenario.metrics} == of_radio | {"power_w": -0.001}
    with np.load(run.policy_file) as file:
        hidden = np.clip((seen - file["mean"]) / file["std"], -10, 10) @ file["weights_0"]
        output = np.tanh(hidden + file["bias_0"]) @ file["weights_1"] + file["bias_1"]
    assert relay_gym.load_policy(run.folder)(seen) == pytest.approx(output, abs=1e-6)
    assert relay_gym.load_policy(stored / "tuning.json").record.baseline.kind == "bridge"
    league = League.open(stored / "league")
    assert (league.plan.start_from, league.scenario.shield) == ("town", True)


def test_a_stored_radio_keeps_the_efficiency_that_it_learned_with(tmp_path):
    stored = FORMAT_1.with_name("format-5")
    policies = (relay_gym.load_policy(stored / name) for name in ("run/policy.npz", "tuning.json"))
    for scenario in (Run.open(stored / "run").scenario, *(x.scenario for x in policies)):
        assert (scenario.shannon_share, scenario.max_efficiency) == (0.6, 4.4)
        assert scenario.demand_mbps == 100
    (tmp_path / "mine.toml").write_text('format = 1\npreset = "uplink"')
    assert relay_gym.load_scenario(tmp_path / "mine.toml").shannon_share == 0.4


def test_format_6():
    stored, seen = FORMAT_1.with_name("format-6"), np.sin(np.arange(186))
    run = Run.open(stored / "run")
    assert (run.recipe.role, run.scenario.even_starts) == ("generalist", True)
    assert (run.recipe.optimiser, run.recipe.steadiness) == ("adam", 0)  # as it began
    with np.load(run.policy_file) as file:
        hidden = np.clip((seen - file["mean"]) / file["std"], -10, 10) @ file["weights_0"]
        output = np.maximum(hidden + file["bias_0"], 0) @ file["weights_1"] + file["bias_1"]
    assert relay_gym.load_policy(run.folder)(seen) == pytest.approx(output, abs=1e-6)
    assert relay_gym.load_policy(stored / "tuning.json").scenario.n_agents == 2
    assert League.open(stored / "league").scenario.n_agents == 2


def test_format_7():
    run, seen = Run.open(FORMAT_1.with_name("format-7") / "run"), np.sin(np.arange(186))
    assert run.recipe.optimiser == "soap"
    with np.load(run.policy_file) as file:
        hidden = np.clip((seen - file["mean"]) / file["std"], -10, 10) @ file["critic_weights_0"]
        hidden = np.maximum(hidden + file["critic_bias_0"], 0)
        (value,) = hidden @ file["critic_weights_1"] + file["critic_bias_1"]
    assert relay_gym.load_policy(run.folder).value(seen) == pytest.approx(value, rel=1e-4)


def test_the_order_of_a_walkers_inputs_is_part_of_format_5():
    env = gym.make("RelayFoV3DEvader-v0", observe=["summary", "cover"])
    walkers = relay_gym.load_policy(FORMAT_1.with_name("format-5") / "walkers.npz")
    shapes = {key: part.shape for key, part in env.observation_space.items()}
    seen = {key: np.sin(np.arange(math.prod(x))).reshape(x) for key, x in shapes.items()}
    assert walkers(seen) == pytest.approx(
        [0.007459, -0.0029006, 0.0066474, -0.0046774, 0.0057776, -0.0065826], abs=1e-6
    )
