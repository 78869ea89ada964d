import copy
import html
import json
import re
import shlex

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import relay_gym
from relay_gym import InputError, load_tracks
from relay_gym.training.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::relay_gym.ScenarioWarning")
TIMES = np.arange(0, 200.1, 0.5)


def path(k, times):
    """Two groups of three, a kilometre apart, each wider than the team radius."""
    return 1000 * (k // 3) + 1.5 * times + 17 * np.exp(1j * (2.1 * k + times / 20))


def rows(k, times=TIMES):
    return np.column_stack([times, path(k, times).real, path(k, times).imag])


TRACKS = load_tracks({k: rows(k) for k in range(6)})


@pytest.fixture
def file(tmp_path):
    lines = [f"{t},\x1b[2J=<b>$\\x${k},{x},{y}" for k in range(3) for t, x, y in rows(k)]
    (tmp_path / "team.csv").write_text("\n".join(["time,id,x,y", *lines]))
    return "team.csv"


@pytest.mark.parametrize(
    "settings", [{}, {"randomize": {"heading_deg": (0, 360), "fov_deg": (50, 120)}}]
)
def test_a_team_that_is_together_moves_exactly_as_recorded(settings):
    keywords = {"tracks": TRACKS, "duration": 10, "agent_speed": 1, "team_radius": 2} | settings
    times = relay_gym.evaluate("bearing", episodes=40, **keywords)["bearing"].episodes["start_time"]
    envs = gym.make_vec("RelayFoV-v0", 40, **keywords)
    _, info = envs.reset(seed=0)
    assert info["all_in_view"].all()
    assert info["min_distance"].min() > 5
    groups = 3 * (envs.agent_positions[:, 0, 0] > 600)
    assert set(groups) == {0, 3}
    for step in range(1, 101):
        envs.step(np.ones((40, 2)))
        for k, (time, group) in enumerate(zip(times[:6] + step / 10, groups, strict=False)):
            expected = [np.interp(time, TIMES, path(group + i, TIMES)) for i in range(3)]
            assert envs.agent_positions[k] @ [1, 1j] == pytest.approx(expected, abs=1e-8)


def test_the_relay_starts_in_link_range_where_it_can():
    for link_range, linked in ((60, True), (44, True), (20, False)):
        _, info = gym.make_vec("RelayFoV-v0", 50, tracks=TRACKS, link_range=link_range).reset(
            seed=0
        )
        assert (info["all_linked"] == linked).all()
        assert info["all_in_view"].all()


def test_only_short_gaps_are_bridged():
    holed = TIMES[((TIMES < 90) | (TIMES > 110)) & (TIMES % 10 != 5)]
    for options, crosses in (({}, False), ({"max_gap": 30}, True)):
        tracks = load_tracks({0: rows(0), 1: rows(1, holed)}, **options)
        found = relay_gym.evaluate("bearing", episodes=200, tracks=tracks, n_agents=2)["bearing"]
        starts = found.episodes["start_time"]
        assert ((starts > 59.6) & (starts < 110.4)).any() == crosses


def test_bad_fixes_are_kept_and_reported_unless_a_limit_is_given():
    spiked = rows(0)
    spiked[50, 1] += 5000
    with pytest.warns(
        relay_gym.ScenarioWarning, match="2 of 400 recorded moves exceed agent_speed"
    ):
        gym.make("RelayFoV-v0", tracks={"a": spiked}, n_agents=1)
    assert load_tracks({"a": spiked}, max_speed=20).left_out == {"a jump beyond max_speed": 1}


def test_every_interface_plays_the_same_episodes_from_one_copy():
    keywords = {"tracks": TRACKS, "duration": 1}
    native, sync = (
        gym.make_vec("RelayFoV-v0", 3, mode, **keywords) for mode in ("vector_entry_point", "sync")
    )
    results = [
        [e.reset(seed=0), *(e.step(np.ones((3, 2))) for _ in range(25))] for e in (native, sync)
    ]
    assert data_equivalence(*results, exact=True)
    game, sb3 = relay_gym.parallel_env(**keywords), relay_gym.RelayVecEnv(3, **keywords)
    game.reset(seed=0), sb3.seed(0), sb3.reset()
    assert np.array_equal(game.step({"relay": [1, 1]})[0]["relay"], results[0][1][0][0])
    assert np.array_equal(sb3.step(np.ones((3, 2)))[0], results[0][1][0])
    assert copy.deepcopy(sync.envs[0]).unwrapped._game.simulator.clips.recording[1] is TRACKS.points


def test_held_out_episodes_share_no_moment_with_the_rest():
    early, late = (
        relay_gym.evaluate("bearing", tracks=part)["bearing"].episodes["start_time"]
        for part in TRACKS.split(0.3)
    )
    assert 135 < early.max() + 30 < late.min() < 141


def test_overlapping_episodes_do_not_narrow_the_intervals():
    lows = [
        relay_gym.evaluate("retreat", episodes=count, tracks=TRACKS)["retreat"]
        .estimates["fov_retention"]
        .low
        for count in (300, 3000)
    ]
    assert lows == pytest.approx([0.025 ** (30 / 200)] * 2, abs=0.01)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"n_agents": 7}, "hold only 6. Lower n_agents"),
        ({"duration": 500}, "longest is 200 s. Lower duration"),
        ({"n_agents": 4}, "Raise link_range"),
        ({"opponent": "ram"}, "cannot go with an opponent"),
        ({"role": "evader"}, "cannot go with the role"),
    ],
)
def test_where_no_episode_fits_the_setting_is_named(keywords, message):
    with pytest.raises(InputError, match=message):
        gym.make("RelayFoV-v0", tracks=TRACKS, **keywords)


def test_the_command_describes_draws_and_suggests(cli, file, tmp_path):
    status, output, _ = cli("tracks", file, "--duration", 900)
    assert (status, "\x1b" in output, (tmp_path / "tracks.png").exists()) == (0, False, True)
    assert "Rate      2 a second" in output
    assert "Episodes  none" in output
    suggestion = shlex.split(re.search("relay-gym (evaluate.*)", output)[1])
    assert "against recorded tracks" in cli(*suggestion, "--episodes", 3)[1]


def test_results_say_which_data_and_how_to_replay_it(cli, file, tmp_path, replay_command):
    flags = ("--tracks", file, "--scale", 2, "--window", 50, 99, "--duration", 5, "--episodes", 4)
    assert (
        cli("evaluate", "--policies", "push", *flags, "--link-range", 70, "--report", "r")[0] == 0
    )
    stored = json.loads((tmp_path / "r/results.json").read_text())
    assert stored["tracks"]["digest"] == load_tracks(file, scale=2).digest
    page = (tmp_path / "r/index.html").read_text(encoding="utf-8")
    command = shlex.split(html.unescape(re.search(r"<code>(relay-gym play.*?)</code>", page)[1]))
    end, worst = (
        replay_command(command).at(5),
        stored["policies"]["push"]["worst_episode"],
    )
    assert (end.fov_retention, end.collisions) == (worst["fov_retention"], worst["collisions"])
    assert worst["return"] < 0


def test_training_holds_out_by_default_and_records_its_data(cli, file, tmp_path):
    flags = ("--tracks", file, "--duration", 5, "--steps", 600, "--num-envs", 8, "--checkpoints", 1)
    status, output, _ = cli("train", *flags, "--out", "run")
    assert (status, "--window 150.0 200.0" in output, "same tracks" in output) == (0, True, False)
    scores = relay_gym.evaluate(["bearing", "run"], episodes=50, tracks=file)
    assert min(x.episodes["start_time"].min() for x in scores.values()) >= 150
    assert relay_gym.rollout("run", 3, tracks=file).reward.sum() == pytest.approx(
        scores["run"].episodes["return"][3]
    )
    whole = load_tracks(file, window=(0, 200))
    notes = relay_gym.evaluate("run", episodes=2, tracks=whole).notes
    assert "run was trained on seconds 0 to 150 of these same tracks." in notes
    assert "--holdout" in cli("train", "--tracks", file, "--duration", 90)[2]
    (tmp_path / file).write_text((tmp_path / file).read_text().replace("\n1.0,", "\n1.1,"))
    with pytest.raises(InputError, match="have changed"):
        Run.open(tmp_path / "run").setup.check()
