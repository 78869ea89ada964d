"""An episode as data, as a figure and as a video."""

import base64
import csv
import re
from pathlib import Path
from xml.dom import minidom

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

import relay_gym
from relay_gym import InputError, evaluate, plot_episodes, rollout

ODD = "_a\x1b[2J\0\ud800$x^$<b>\n"


class Lagging:
    def reset(self):
        self.last = np.zeros(2)

    def __call__(self, seen):
        self.last = 0.9 * self.last + 0.1 * seen[..., :2].reshape(-1)[:2]
        return self.last


@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        ("residual+shield", {"opponent": "plan-ram", "plan_effort": 0.1}),
        (Lagging(), {"wrapper": lambda env: gym.wrappers.TransformObservation(env, abs, None)}),
        ("bridge+mpc+shield", {"scenario": "uplink", "opponent": "hider"}),
        ("escaper", {"scenario": "town", "role": "evader", "opponent": "follow"}),
        ("tuned", {"tracks": {0: np.outer(np.arange(50.0), [1, 1, 0])}, "n_agents": 1}),
    ],
)
def test_it_is_the_episode_that_evaluate_scores(policy, settings):
    settings = settings | {"duration": 6, "metrics": {"power_w": -0.01}}
    scored = evaluate({"a": policy}, episodes=3, seed=4, **settings)["a"].episodes
    episode = rollout(policy, seed=6, **settings)
    assert episode.time == pytest.approx(np.arange(1, 61) / 10)
    assert np.array_equal(episode["in_view"].all(axis=1), episode.all_in_view)
    found = {
        "fov_retention": episode.all_in_view.mean(),
        "link_retention": episode.all_linked.mean(),
        "return": episode.reward.sum(),
        "power_w": episode.power_w.mean(),
        "effort": np.linalg.norm(episode.command, axis=1).mean(),
        "mean_range": np.linalg.norm(
            episode.agent_positions - episode.relay_position[:, None], axis=2
        ).mean(),
    }
    assert found == pytest.approx({name: scored[name][2] for name in found})


@pytest.mark.parametrize("scenario", ["field", "space", "town", "uplink"])
def test_the_figure_shows_the_paths_and_fits_a_column(scenario, tmp_path):
    episodes = {
        name: rollout(name, 3, scenario=scenario, duration=8) for name in ("bearing", "retreat")
    }
    figure = plot_episodes(dict(zip((ODD, "b"), episodes.values(), strict=True)))
    assert figure.get_figwidth() == 3.5
    for axes, episode in zip(figure.axes, episodes.values(), strict=False):
        path, (west, east) = episode.relay_position[:, :2], axes.get_xlim()
        assert any(np.array_equal(line.get_xydata(), path) for line in axes.lines)
        assert west < path[:, 0].min() <= path[:, 0].max() < east
    figure.savefig(tmp_path / "a.svg")
    minidom.parse(str(tmp_path / "a.svg"))


def test_the_figure_draws_no_ground_past_the_edge_of_a_map():
    yard = relay_gym.load_terrain(np.zeros((40, 50)), cell=1)
    episode = rollout("retreat", scenario="town", terrain=yard, duration=20)
    axes = plot_episodes(episode).axes[0]
    west, east, south, north = axes.images[0].get_extent()
    assert np.ptp(axes.get_xlim()) > 50 and axes.patch.get_hatch()
    assert -25 <= west < east <= 25 and -20 <= south < north <= 20


def test_record_chooses_by_the_suffix(cli):
    flags = "record", "--scenario", "town", "--policies", "follow", "bearing", "--duration", 2
    for name, begins in (("a.pdf", b"%PDF"), ("a.PNG", b"\x89PNG"), ("a.csv", b"policy,time")):
        assert cli(*flags, "--seed", 5, "--out", name)[0] == 0
        assert Path(name).read_bytes().startswith(begins)
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    episode = rollout("bearing", 5, scenario="town", duration=2)
    assert [float(row["agent_2_position_y"]) for row in rows[20:]] == list(
        episode.agent_positions[:, 2, 1]
    )
    assert ".csv" in cli(*flags, "--out", "a.txt")[2]


def test_the_median_episode(cli):
    returns = evaluate("bearing", episodes=9)["bearing"].episodes["return"]
    out = cli("record", "--policies", "bearing", "--median", 9, "--out", "a.csv")[1]
    assert returns[int(re.search(r"--seed (\d+)", out)[1])] == np.median(returns)


def test_a_video_from_python(tmp_path):
    episodes = {ODD: rollout(Lagging(), duration=1), "law": rollout("bearing", duration=1)}
    relay_gym.write_video(episodes, tmp_path / "a.gif", fps=10, height=700)
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.size, gif.n_frames) == ((1400, 700), 11)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: rollout(["bearing", "tuned"]), "one policy"),
        (lambda: rollout("bearing", episodes=2), "no episodes"),
        (lambda: rollout("bearing", oponent="ram"), "Did you mean 'opponent'"),
        (lambda: rollout("bearing", seed=-1), "seed"),
        (lambda: plot_episodes({}), "dict"),
        (lambda: plot_episodes({"a": "bearing"}), "what rollout returns"),
    ],
)
def test_bad_input(call, said):
    with pytest.raises(InputError, match=said):
        call()


def three_walkers(seen):
    return np.sign(seen[[5 + 32 * k + axis for k in range(3) for axis in (9, 10)]])


def test_a_report_over_the_town_is_written_and_true(tmp_path):
    policies = {ODD: "follow+shield", "plain": "follow"}
    scores = evaluate(policies, scenario="town", opponent=three_walkers, episodes=2, duration=2)
    page = Path(relay_gym.write_report(scores, tmp_path)).read_text(encoding="utf-8")
    charts = [base64.b64decode(chart) for chart in re.findall(r'base64,([^"]+)', page)]
    assert len(list(map(minidom.parseString, charts))) == 4 and b"tilt" in charts[-1]
    assert b"Collisions" not in charts[-1] and "<h3>Collisions" not in page
    assert "Left out. n_agents=1, for plain: IndexError" in page
    claims = re.findall(r"For ([^<]*?): Under any action, there is no collision([^<]*)", page)
    assert [("plain" in names, "not proved" in claim) for names, claim in claims] == [
        (0, 0),
        (1, 1),
    ]
    assert page.count("<th>escape</th>") == page.count("<h3>")
    for text in (str(scores), page, (tmp_path / "episodes.csv").read_text()):
        assert "\x1b" not in text and "\\x1b[2J" in text


def test_a_report_of_walkers(tmp_path):
    scores = evaluate(["hide", "hider"], role="evader", scenario="town", episodes=2, duration=2)
    page = Path(relay_gym.write_report(scores, tmp_path)).read_text(encoding="utf-8")
    assert "--policy town+shield" in page and "--opponent hider" in page


def test_what_was_drawn_is_reported(tmp_path):
    world = {"scenario": "town", "duration": 0.2, "randomize": {"heading_deg": (0, 90)}}
    scores, episode = (
        relay_gym.evaluate("bearing", episodes=3, **world),
        relay_gym.rollout("bearing", 2, **world),
    )
    drawn = scores["bearing"].episodes["heading_deg"]
    assert episode.draws == {"heading_deg": drawn[2]} and len(set(drawn)) == 3
    plane = relay_gym.rollout("bearing", 2, randomize=world["randomize"], duration=0.2)
    assert plane.relay_heading_deg == pytest.approx([plane.draws["heading_deg"]] * 2)
    for saved in (scores, episode):
        saved.save_csv(tmp_path / "x.csv")
        assert (
            np.genfromtxt(tmp_path / "x.csv", delimiter=",", names=True)["heading_deg"][-1]
            == drawn[2]
        )


@pytest.mark.parametrize("observe", [None, ["agents", "summary"]])
def test_it_keeps_each_observation_and_the_action_that_answered_it(observe):
    calls = []

    def controller(seen):
        calls.append(seen["agents"] if observe else seen)
        return [len(calls) / 8, -2]

    episode = relay_gym.rollout(controller, duration=0.5, observe=observe)
    assert np.array_equal(
        episode.observations["agents"] if observe else episode.observations, calls
    )
    assert episode.actions.tolist() == [[k / 8, -1] for k in range(1, 6)]


def test_a_video_shows_the_opponent_that_was_asked_for(cli, monkeypatch):
    filmed = {}
    monkeypatch.setattr("relay_gym.cli.record.write_video", lambda x, *_: filmed.update(x))
    flags = "--role evader --policies escaper --opponent follow --duration 2 --observe map"
    assert cli("record", *flags.split())[0] == 0
    expected = relay_gym.rollout("follow", scenario="town", opponent="escaper", duration=2)
    assert filmed["escaper"].agent_positions == pytest.approx(expected.agent_positions)
    assert list(filmed["escaper"]._at(1).images) == ["map"]
