"""The benchmark of cities."""

import json
import shutil
import subprocess

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import relay_gym
from relay_gym import InputError
from relay_gym.evaluation.cities.tasks import CAMERAS

QUICK = {"episodes": 1, "cities": "munich"}
AWKWARD = r"[b]&_100% $x^2$ \input{a} #--~<|>"


class Peeking:
    role, batched = "generalist", True

    def bind_env(self, view):
        self.view = view

    def __call__(self, observations):
        return np.zeros((len(observations), 4))


@pytest.fixture(scope="module")
def scores():
    policies = {"follow": "follow", AWKWARD: Peeking(), "pair": ["scout", "town"]}
    return relay_gym.benchmark(policies, episodes=2)


def test_version_1_is_these_maps_cameras_and_seeds(scores):
    """The golden episodes pin the walkers, and how each task plays."""
    suite = scores.to_dict()["benchmark"]
    assert suite["version"] == 1
    assert {city["name"]: city["digest"] for city in suite["cities"]} == {
        "tokyo_koenji": "77b75236aca0fb42",
        "tokyo_shinjuku": "b185a3963863143a",
        "new_york": "7bfbe31b26782eb4",
        "florence": "bf0b9fdeebd9107f",
        "munich": "4a9cc8b9bfad159b",
        "bilbao": "b8edaf094cfb3523",
    }
    assert suite["cameras"] == {
        "oblique": {},
        "steep": {"tilt_deg": 75, "n_agents": 5},
        "narrow": {"tilt_deg": 55, "fov_deg": 66, "vertical_fov_deg": 44, "n_agents": 2},
    }
    tasks = [f"{x}/{y}" for x in suite["cameras"] for y in ("mixed", "escaper", "hider")]
    assert suite["first_seeds"] == {x: 600_000_000 + 6_000_000 * k for k, x in enumerate(tasks)}


def test_the_headline_is_the_plain_mean_of_54_tasks(scores):
    frame = scores.to_frame().query("policy == 'follow'")
    tasks = frame.groupby(["city", "camera", "walkers"])["served"]
    assert tasks.size().tolist() == [2] * 54
    assert scores["follow"].estimates["served"].mean == pytest.approx(tasks.mean().mean())
    by_city = {city: x.mean for city, x in scores.served_by("follow", "city").items()}
    assert by_city == pytest.approx(frame.groupby("city")["served"].mean().to_dict())
    assert frame["seed"].is_unique
    assert not frame["collided"].any()


@pytest.mark.filterwarnings("ignore::relay_gym.ScenarioWarning")
def test_evaluate_replays_any_episode(scores):
    for row in scores.to_frame().query("policy == 'pair/0'")[5::25].itertuples():
        task = {"terrain": row.city, "opponent": row.walkers, **CAMERAS[row.camera]}
        again = relay_gym.evaluate("scout", scenario="city", seed=row.seed, episodes=1, **task)
        assert again["scout"].episodes["mean_range"][0] == row.mean_range


def test_seeds_are_summarised_as_one_recipe(scores):
    means = [scores[f"pair/{k}"].estimates["served"].mean for k in range(2)]
    assert scores["pair"].estimates["served"].mean == pytest.approx(np.mean(means))
    assert "pair (2 seeds)" in str(scores)


def test_the_true_state_and_a_short_run_are_marked_in_every_output(scores, tmp_path):
    scores.save_latex(tmp_path / "table.tex")
    scores.save_figure(tmp_path / "figure.svg")
    scores.save_json(tmp_path / "scores.json")
    for text in (str(scores), *((tmp_path / x).read_text() for x in ("table.tex", "figure.svg"))):
        assert "state)" in text
        assert "Not the standard score: under 50 episodes" in text
    stored = json.loads((tmp_path / "scores.json").read_text())
    assert [x["true_state"] for x in stored["policies"].values()] == [False, True, False, False]
    assert stored["benchmark"]["standard"] is False
    assert set(scores.to_frame().query("true_state")["policy"]) == {AWKWARD}

    def told(seen):
        return np.zeros(4)

    assert "told (true state)" in str(relay_gym.benchmark(told, observe=["state"], **QUICK))


def test_the_standard_score_is_so_marked_and_is_as_published():
    scores = relay_gym.benchmark("follow", cities=relay_gym.CITIES[::-1])
    assert scores.is_standard
    assert "standard" not in str(scores)
    assert scores["follow"].estimates["served"].mean == pytest.approx(0.577, abs=0.015)


def test_a_users_name_is_text_in_latex(scores, tmp_path):
    scores.save_latex(tmp_path / "table.tex")
    assert (
        r"{[}b]\&\_100\% \$x\textasciicircum{}2\$ \textbackslash{}input\{a\} \#-{}-{}"
        in (tmp_path / "table.tex").read_text()
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_table_compiles(scores, tmp_path):
    scores.save_latex(tmp_path / "table.tex")
    paper = r"\documentclass{article}\begin{document}\input{table}\end{document}"
    done = subprocess.run(["pdflatex", "-halt-on-error", paper], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout


def test_the_planner_is_the_baseline_when_it_is_scored():
    scores = relay_gym.benchmark(["follow", "follow+mpc"], mpc_effort=0.1, **QUICK)
    assert scores.baseline == "follow+mpc"
    assert "Not the standard score: other maps and under 50 episodes" in str(scores)


def test_a_model_from_the_training_side_needs_no_argument(tmp_path):
    envs = VecNormalize(relay_gym.RelayVecEnv(4, id="RelayFoVCities-v0", hold=4))
    live = PPO("MlpPolicy", envs, n_steps=16, batch_size=64, n_epochs=1, seed=0).learn(64)
    plain = PPO("MlpPolicy", gym.make("RelayFoVCities-v0"), seed=0)
    plain.save(tmp_path / "plain.zip")
    relay_gym.export_policy(live, tmp_path / "live.npz", "city")
    policies = {"live": live, "file": tmp_path / "live.npz", "plain": plain}
    policies |= {"zip": tmp_path / "plain.zip", "follow": "follow"}
    scores = relay_gym.benchmark(policies, **QUICK)
    ranges = {name: result.episodes["mean_range"] for name, result in scores.items()}
    assert np.median(abs(ranges["live"] - ranges["file"])) < 1e-3
    assert np.array_equal(ranges["plain"], ranges["zip"])
    assert not np.array_equal(ranges["plain"], ranges["follow"])


def test_a_generalist_behind_a_wrapper_of_its_own_is_scored():
    def halved(env):
        return gym.wrappers.TransformObservation(env, lambda x: x / 2, env.observation_space)

    def undoing_follow(seen):
        return -2 * seen[:4]

    scores = relay_gym.benchmark(undoing_follow, role="generalist", wrapper=halved, **QUICK)
    assert np.median(scores["undoing_follow"].episodes["effort"]) == 0


@pytest.mark.parametrize("kind", ["model", "sequential"])
def test_a_network_for_three_walkers_is_refused_before_anything_is_played(kind, monkeypatch):
    monkeypatch.setattr("relay_gym.evaluation.cities.benchmark.play_tasks", None)
    env = gym.make("RelayFoV3D-v0", observe=["agents"])
    policy = PPO("MultiInputPolicy", env)
    if kind == "sequential":
        policy = torch.nn.Sequential(torch.nn.Linear(gym.spaces.flatdim(env.observation_space), 4))
    with pytest.raises(InputError, match=r"mine cannot play .* 'steep' \(5 walkers\)"):
        relay_gym.benchmark({"follow": "follow", "mine": policy}, observe=["agents"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cities": ["florenze"]}, "florence"),
        ({"cities": []}, "cities is empty"),
        ({"cities": [(np.zeros((8, 8)), 1)]}, "give another map in cities. No start fits"),
        ({"policies": "residual"}, "was made for the plane"),
        ({"policies": "hider"}, "drives the agents"),
        ({"episodes": 0}, "episodes"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        relay_gym.benchmark(**given)


def test_the_command_writes_what_a_paper_needs(cli, tmp_path):
    files = {"--json": "a.json", "--csv": "a.csv", "--latex": "a.tex", "--out": "a.pdf"}
    flags = [word for pair in files.items() for word in pair]
    status, out, _ = cli("benchmark", "--policies", "follow", "scout", "--episodes", 1, *flags)
    assert status == 0
    assert all(x in out for x in ("Lead over follow", "Koenji", "narrow", "hider"))
    assert all((tmp_path / name).stat().st_size > 500 for name in files.values())


def test_every_comparison_has_a_frame_and_a_table(tmp_path):
    scores = relay_gym.evaluate({"a_b": "bearing", "c": "tuned"}, episodes=3)
    assert scores.to_frame()["policy"].tolist() == ["a_b"] * 3 + ["c"] * 3
    scores.save_latex(tmp_path / "table.tex")
    assert r"a\_b &" in (tmp_path / "table.tex").read_text()
