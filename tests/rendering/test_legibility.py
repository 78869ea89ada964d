"""Nothing in a picture or a table hides, or claims, what it should not."""

import itertools
import re

import gymnasium as gym
import pygame
import pytest

import relay_gym
from relay_gym.rendering.frame import places_of_numbers
from relay_gym.rendering.pen import Pen
from relay_gym.rendering.space.painter import SpacePainter


def test_labels_keep_off_each_other_and_off_a_body():
    pen, body = Pen(pygame.Surface((640, 640))), pygame.Rect(290, 290, 28, 28)
    pen.keep_clear(body)
    for words in ("hidden", "out of frame", "24 m up", "collision"):
        pen.label(words, 300 + 300j, "black")
    assert len(pen._taken) == 5
    assert not any(a.colliderect(b) for a, b in itertools.combinations(pen._taken, 2))


def test_the_numbers_of_agents_in_a_huddle_stay_apart():
    agents = [300 + 300j, 302 + 301j, 299 + 303j]
    numbers = places_of_numbers(agents)
    assert sorted(numbers) == [0, 1, 2]
    assert min(abs(a - b) for a, b in itertools.combinations(numbers.values(), 2)) >= 14


def test_the_inset_moves_away_from_the_relay_and_stays_there():
    env = gym.make("RelayFoV3D-v0", terrain="flat").unwrapped
    env.reset(seed=0)
    scene, painter = env._game.simulator.snapshot(0), SpacePainter()
    first = painter._place_for_inset(scene, [], is_new=True)
    relay = pygame.Rect(first.center, (30, 30))
    moved = painter._place_for_inset(scene, [relay], is_new=False)
    assert not moved.colliderect(relay)
    assert painter._place_for_inset(scene, [], is_new=False) == moved


def test_a_short_episodes_bars_end_with_it():
    episodes = {str(x): relay_gym.rollout("bearing", duration=x) for x in (2, 10)}
    figure = relay_gym.plot_episodes(episodes)
    (axes,) = [x for x in figure.axes if x.get_title("left").startswith("Each agent's view")]
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([2] * 4 + [10] * 4)


def test_a_column_has_one_number_of_decimals():
    reach = relay_gym.Metric("reach", lambda state: abs(state.relay_position[:, 1]))
    scores = relay_gym.evaluate(["retreat", "tuned"], metrics=[reach], episodes=5)
    cells = [" ".join(row.cells["reach"]) for row in scores.sections()[0].rows]
    assert scores["retreat"].estimates["reach"].mean > 100 > scores["tuned"].estimates["reach"].mean
    assert len({len(x) for cell in cells for x in re.findall(r"\.(\d+)", cell)}) == 1


def test_a_tables_heading_names_a_map_without_its_folders(tmp_path):
    header = "ncols 200\nnrows 200\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
    (tmp_path / "level.asc").write_text(header + "3 " * 40_000)
    settings = {"scenario": "town", "terrain": tmp_path / "level.asc", "duration": 1}
    heading = relay_gym.evaluate("follow", episodes=1, **settings).sections()[0].title
    assert "terrain=level.asc" in heading
