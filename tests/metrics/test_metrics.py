"""One definition of a metric serves every interface."""

import copy
import csv
import dataclasses
import json
import pickle
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import relay_gym
from relay_gym import InputError, Metric, cli, evaluate, load_policy, load_scenario
from relay_gym.evaluation.measures import measures_of
from relay_gym.training.run import Run

PLANE, TOWN = "RelayFoVDirect-v0", "RelayFoV3DDirect-v0"
EAST = Metric("east", lambda state: state.relay_position[:, 0], unit="m", weight=-0.5)


def altitude(state):
    x, y, z = state.relay_position.T
    return z - state.height(x, y)


@pytest.mark.parametrize("name", [PLANE, TOWN])
@pytest.mark.parametrize("reduce", ["mean", "sum", "min", "max"])
@pytest.mark.parametrize("hold", [1, 3])
def test_it_is_in_the_info_and_the_reward_as_a_plain_loop_finds_it(name, reduce, hold):
    metric = dataclasses.replace(EAST, reduce=reduce)
    given = {"duration": 1, "metrics": [metric], "hold": hold, "reward_terms": True}
    env, batch = gym.make(name, **given), gym.make_vec(name, 2, **given)
    vec = relay_gym.RelayVecEnv(2, role="direct", scenario=env.unwrapped.scenario, hold=hold)
    plain, action = gym.make(name, duration=1).unwrapped, np.full(env.action_space.shape, 0.6)
    assert env.reset(seed=4)[1]["east"] == pytest.approx(0, abs=1e-9)
    batch.reset(seed=3), plain.reset(seed=4), vec.seed(3), vec.reset()
    for first in range(0, 10, hold):
        steps = [(plain.step(action)[1], plain.relay_position[0]) for _ in range(10)[first:][:hold]]
        usual, east = np.transpose(steps)
        _, reward, _, _, info = env.step(action)
        assert info["east"] == pytest.approx(getattr(np, reduce)(east))
        assert info["reward_terms"]["east"] == pytest.approx(-0.5 * east.sum())
        assert reward == pytest.approx(usual.sum() - 0.5 * east.sum())
        assert reward == pytest.approx(sum(info["reward_terms"].values()))
        _, rewards, _, _, infos = batch.step([action] * 2)
        assert (rewards[1], infos["east"][1]) == (reward, info["east"])
        assert vec.step(np.array([action] * 2))[3][1]["east"] == info["east"]


def test_in_the_game_only_the_relay_pays():
    plain, game = (relay_gym.parallel_env(metrics=own) for own in ([], [EAST]))
    actions = dict.fromkeys(game.possible_agents, np.ones(2))
    plain.reset(seed=0), game.reset(seed=0)
    usual, (_, rewards, *_, infos) = plain.step(actions)[1], game.step(actions)
    assert infos["relay"]["east"] == infos["agent_0"]["east"] == game.relay_position[0] != 0
    assert rewards == pytest.approx(usual | {"relay": usual["relay"] - game.relay_position[0] / 2})


@pytest.mark.parametrize("name", [PLANE, TOWN])
def test_the_state_is_the_truth(name):
    kept = {}
    parts = "time relay_position relay_velocity relay_air_velocity command agent_positions in_view"

    def look(state):
        kept.update({part: getattr(state, part)[0] for part in parts.split()})
        return state.time

    env = gym.make(name, metrics=[Metric("t", look)], lag=0, relay_accel=np.inf, wind=1).unwrapped
    env.reset(seed=1)
    before, info = env.relay_position, env.step(np.eye(env.action_space.shape[0])[0] / 2)[4]
    assert kept["time"] == 0.1 and kept["in_view"].all() == info["all_in_view"]
    assert kept["relay_velocity"] == pytest.approx((env.relay_position - before) / 0.1, abs=1e-6)
    assert kept["command"] == pytest.approx(kept["relay_air_velocity"], abs=1e-6)
    assert np.linalg.norm(kept["command"]) == pytest.approx(env.scenario.relay_speed / 2)
    assert np.array_equal(kept["agent_positions"], env.agent_positions)


def test_each_world_looks_at_its_own_part_of_the_map():
    def seen(state):  # as many worlds as agents, so that a wrong axis would pass unnoticed
        return state.visible(state.relay_position - [0, 0, 22], state.agent_positions) @ [1, 2, 4]

    envs = gym.make_vec(TOWN, 3, metrics=[Metric("seen", seen), Metric("up", altitude)])
    found = set()
    for seed in range(2**32 - 20, 2**32 + 20, 3):  # in both counties
        info = envs.reset(seed=seed)[1]
        for k, terrain in enumerate(envs.terrain):
            (x, y, z), agents = envs.relay_position[k], envs.agent_positions[k]
            assert info["seen"][k] == terrain.visible([x, y, z - 22], agents) @ [1, 2, 4]
            assert info["up"][k] == z - terrain.height(x, y)
        found |= set(info["seen"])
    assert len(found) > 2


@pytest.mark.parametrize("worlds", [1, 2])
@pytest.mark.parametrize(
    ("a", "b", "shape"),
    [
        ((3,), (3,), ()),
        (("w", 3), ("w", 5, 3), (5,)),
        (("w", 4, 1, 3), (1, 1, 5, 3), (4, 5)),
        (("w", 0, 3), (3,), (0,)),
        ((5, 3), (3,), None),
        (("w", 2), ("w", 2), None),
        ((), (3,), None),
        (("w", 4, 3), ("w", 5, 3), None),
    ],
)
def test_points_line_up_from_the_first_axis_which_is_the_world(worlds, a, b, shape):
    def look(state):
        ends = (np.full([worlds if x == "w" else x for x in own], 500) for own in (a, b))
        assert state.visible(*ends).shape == (worlds, *shape)
        return state.height(0, 0)

    envs = gym.make_vec(TOWN, worlds, metrics=[Metric("mine", look)])
    if shape is None:
        with pytest.raises(InputError, match=rf"'mine'.*pair up, \({worlds}, \.\.\., 3\)"):
            envs.reset(seed=0)
    else:
        assert envs.reset(seed=0)[1]["mine"].tolist() == [x.height(0, 0) for x in envs.terrain]


def test_forks_and_imagined_worlds_have_it():
    clock = Metric("clock", lambda state: state.time, weight=1, reduce="max")
    env = gym.make(TOWN, metrics=[EAST, clock]).unwrapped
    env.reset(seed=0)
    for _ in range(5):
        env.step([1, 0, 0, 0])
    forked, imagined = (x.step(np.ones((1, 4))) for x in (env.fork(1), env.imagine(1, seed=0)))
    _, reward, _, _, info = env.step(np.ones(4))
    assert (forked[1][0], forked[4]["east"][0]) == (reward, info["east"])
    assert (imagined[4]["clock"][0], imagined[4]["east"][0]) == pytest.approx((0.6, info["east"]))


def test_evaluate_has_it_everywhere(tmp_path):
    clock = Metric("clock", lambda s: s.time, label="[b]Clock", unit="s", reduce="sum", weight=2)
    scores = evaluate(["bearing", "retreat"], episodes=3, duration=1, metrics=[EAST, clock])
    plain = evaluate("retreat", episodes=3, duration=1)["retreat"].episodes
    own, other = scores["retreat"].episodes, scores["bearing"].episodes
    assert own["clock"] == pytest.approx(5.5)
    assert own["return"] == pytest.approx(plain["return"] + 11 - 0.5 * 10 * own["east"])
    assert scores["retreat"].differences["east"].mean == pytest.approx(
        np.mean(own["east"] - other["east"])
    )
    page = Path(relay_gym.write_report(scores, tmp_path)).read_text(encoding="utf-8")
    assert "[b]Clock (s)" in str(scores) and "[b]Clock (s)" in page
    stored = json.loads((tmp_path / "results.json").read_text())
    assert stored["policies"]["retreat"]["estimates"]["clock"]["mean"] == pytest.approx(5.5)
    assert stored["scenario"]["metrics"][0] == {"name": "east", "weight": -0.5, "reduce": "mean"}
    rows = list(csv.DictReader((tmp_path / "episodes.csv").read_text().splitlines()))
    assert float(rows[0]["east"]) == other["east"][0]


def test_a_return_above_zero_has_an_honest_interval():
    measure, draws = measures_of(load_scenario(metrics=[EAST]))["return"], np.random.default_rng(0)
    found = [measure.estimate(draws.normal(50, 5, 100)) for _ in range(100)]
    assert sum(low < 50 < high for _, low, high in found) >= 95
    assert np.mean([high - low for _, low, high in found]) < 2 * 1.96  # twice the textbook's


def test_bounds_choose_the_interval():
    never = Metric("never", lambda state: state.time < 0, bounds=(0, 1))
    estimate = evaluate("bearing", episodes=50, duration=1, metrics=never)["bearing"].estimates
    assert estimate["never"] == pytest.approx((0, 0, 1 - 0.025 ** (1 / 50)))  # Clopper and Pearson


def test_the_planner_flies_lower_when_height_costs_and_closer_when_the_link_pays():
    def flown(figure, **settings):
        scores = evaluate("follow+mpc+shield", scenario="town", episodes=6, **settings)
        return scores["follow+mpc+shield"].estimates[figure].mean

    free, costly = (flown("up", metrics=Metric("up", altitude, weight=w)) for w in (0, -0.02))
    assert costly < free - 3
    cheap, dear = (flown("link_retention", link_range=30, link_weight=w) for w in (0, 5))
    assert dear > cheap + 0.05


class Bonus(gym.Wrapper):
    def step(self, action):
        seen, reward, *rest = self.env.step(action)
        return seen, reward + 1, *rest


@pytest.mark.parametrize("policy", ["bearing", lambda _: [0, 0]])
@pytest.mark.parametrize("wrapper", [Bonus, gym.wrappers.RecordEpisodeStatistics])
def test_a_reward_from_a_wrapper_is_noted(policy, wrapper):
    notes = evaluate(policy, wrapper=wrapper, episodes=2, duration=1).notes
    if policy == "bearing":
        assert any("changes nothing here" in x and "Metric" in x for x in notes)
    else:
        assert any("changed the reward" in x and "Metric" in x for x in notes) == (wrapper is Bonus)


def write(state):
    state.relay_position[:] = 0


def assign(state):
    state.time = 0


@pytest.mark.parametrize(
    ("measure", "more", "said"),
    [
        (lambda state: state.relay_position, {}, "shape"),
        (lambda state: 1.0, {}, "shape"),
        (lambda state: ["a"], {}, "real number"),
        (lambda state: state.time * np.nan, {}, "not finite"),
        (lambda state: state.time + np.inf, {}, "not finite"),
        (lambda state: np.ma.masked_less(state.time, 1), {}, "not finite"),
        (lambda state: state.time, {"bounds": (0, 0.15)}, "0.2 at 0.2 s.*bounds"),
        (write, {}, "read-only"),
        (assign, {}, "read-only"),
        (lambda state: state.height(0, 0), {}, "no terrain"),
        (np.sin, {"reduce": "median"}, "mean, sum"),
        (np.sin, {"bounds": (1, 0)}, "bounds"),
        (np.sin, {"weight": np.nan}, "weight"),
        (3, {}, "function"),
    ],
)
def test_a_bad_metric_is_named(measure, more, said):
    with pytest.raises(InputError, match=f"'mine'.*{said}"):
        evaluate("bearing", episodes=1, metrics=[Metric("mine", measure, **more)])


@pytest.mark.parametrize("name", ["return", "cost", "view", "seed", "episode", "east"])
def test_a_taken_name_is_refused(name):
    with pytest.raises(InputError, match=f"{name}.*(taken|twice)"):
        gym.make(PLANE, metrics=[EAST, Metric(name, np.sin)])


def test_a_users_exception_keeps_its_traceback():
    def broken(state):
        return {}["missing"]

    with pytest.raises(KeyError) as raised:
        gym.make(PLANE, metrics=[Metric("mine", broken)]).reset()
    assert raised.traceback[-1].name == "broken" and "mine" in raised.value.__notes__[0]


def test_a_lambda_survives_a_pickle():
    env = gym.make(PLANE, metrics=[EAST])
    env.reset(seed=0)
    twins = pickle.loads(pickle.dumps(env)), copy.deepcopy(env)
    assert len({own.step([1, 1])[1] for own in (env, *twins)}) == 1
    assert '"weight": -0.5' in env.spec.to_json()


def test_the_strip_shows_it():
    frames = []
    for value in (1, 2):
        metric = Metric("mine", lambda state, value=value: value + 0 * state.time)
        env = gym.make(PLANE, metrics=[metric], render_mode="rgb_array")
        env.reset(seed=0)
        frames.append(env.render())
    rows = np.flatnonzero((frames[0] != frames[1]).any(axis=(1, 2)))
    assert len(rows) and rows.max() < 54


def test_a_run_learns_with_it_and_stores_no_code(tmp_path, capsys):
    flags = ["--steps", "2000", "--num-envs", "8", "--duration", "2", "--checkpoints", "1"]
    flags += ["--seeds", "2", "--jobs", "2", "--out", str(tmp_path)]
    assert cli.main(["train", *flags], metrics=[EAST]) == 0
    folder = tmp_path / "seed-0"
    assert "east" in Run.open(folder).curve()[-1]
    with zipfile.ZipFile(folder / "policy.npz") as archive:
        meta = json.loads(str(np.load(archive.open("meta.npy"))))
    assert meta["scenario"]["metrics"] == [{"name": "east", "weight": -0.5, "reduce": "mean"}]
    for file in ("policy.npz", "model.zip"):
        policy = load_policy(folder / file)
        assert evaluate(policy, scenario=policy.scenario, episodes=1).scenario.metrics == ()

    stored = json.loads((folder / "run.json").read_text())
    stored["recipe"]["steps"] = 4000
    (folder / "run.json").write_text(json.dumps(stored))
    (folder / "curve.csv").write_text("steps,return,fov_retention,collided\n2000,-1,1,0\n")
    kept = {path: path.read_bytes() for path in folder.glob("[!.]*.*")}
    assert cli.main(["train", "--resume", str(folder)]) == 2
    assert "'east'" in capsys.readouterr().err
    assert kept == {path: path.read_bytes() for path in kept}
    assert cli.main(["train", "--resume", str(folder)], metrics=[EAST]) == 0
    first, *_, last = Run.open(folder).curve()
    assert np.isnan(first["east"]) and np.isfinite(last["east"])


def test_a_league_goes_on_only_with_it(tmp_path, capsys):
    flags = ["--rounds", "1", "--relay-steps", "1", "--evader-steps", "1", "--duration", "1"]
    assert cli.main(["league", *flags, "--out", str(tmp_path)], metrics=[EAST]) == 0
    last = tmp_path / "round-1" / "relay"
    (last / "curve.csv").unlink()
    with pytest.raises(InputError, match=r"'east'.*holds no code"):  # once the command has ended
        evaluate("bearing", episodes=1, scenario=Run.open(last).scenario)
    assert cli.main(["league", "--resume", str(tmp_path)]) == 2
    assert "'east'" in capsys.readouterr().err and not Run.open(last).curve()
    assert cli.main(["league", "--resume", str(tmp_path)], metrics=[EAST]) == 0
    assert np.isfinite(Run.open(last).curve()[-1]["east"])
