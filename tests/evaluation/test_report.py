import csv
import html
import json
import re
import shlex

import pytest

import relay_gym
from relay_gym.cli.parsing import parse
from relay_gym.cli.play import Options

NAME = '=1+1 <script>"$\\x$",[/red]'


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    policies = {NAME: "bearing", "back": lambda _: [-1, 0]}
    table = relay_gym.evaluate(
        policies, episodes=4, seed=9, opponent="ram", duration=8, n_agents=2, blind=False
    )
    relay_gym.write_report(table, folder)
    return table, folder, (folder / "index.html").read_text(encoding="utf-8")


def test_names_stay_text(report):
    table, folder, page = report
    assert "<script" not in page
    assert html.escape(NAME) in page
    assert NAME in str(table)
    rows = list(csv.DictReader((folder / "episodes.csv").read_text().splitlines()))
    assert [row["policy"] for row in rows] == [f"'{NAME}"] * 4 + ["back"] * 4
    assert [float(row["return"]) for row in rows[:4]] == table[NAME].episodes["return"].tolist()


def test_the_page_needs_nothing_else(report):
    assert re.findall(r'(?:src|href)="(.{5})', report[2]) == ["data:"] * 4


def test_the_studies_are_real_evaluations(report):
    stored = json.loads((report[1] / "results.json").read_text())
    settings = {"episodes": 4, "seed": 9, "duration": 8, "n_agents": 2, "blind": False}
    for found, changes in (
        (stored["sweeps"]["delay"]["0.6"], {"delay": 0.6, "opponent": "ram"}),
        (stored["behaviours"]["weave"], {"behaviour": "weave"}),
    ):
        expected = relay_gym.evaluate("bearing", **settings, **changes)["bearing"].estimates
        assert found[NAME]["mean_range"] == expected["mean_range"]._asdict()
    assert "n_agents=3" in stored["left_out"][0]


def test_the_command_replays_the_worst_episode(report, replay_command):
    table, _, page = report
    command = shlex.split(html.unescape(re.search(r"<code>(relay-gym play.*?)</code>", page)[1]))
    options = parse(Options, "play", command[2:])
    end = replay_command(command).at(8)
    episodes = table[NAME].episodes
    assert options.settings == table.scenario
    assert end.collisions == episodes["collisions"][episodes["return"].argmin()] > 0


def test_one_attacker_may_be_given_without_a_list(tmp_path):
    scores = relay_gym.evaluate("bearing", episodes=2, duration=0.2)
    relay_gym.write_report(scores, tmp_path, attackers="weave")
    assert "weave" in json.loads((tmp_path / "results.json").read_text())["opponents"]
