"""The committed scores bear out the manual. tests/golden/ replays episodes of each shipped policy,
so it is what fails when the simulator or a weight changes."""

import importlib
import json
import shlex
from pathlib import Path

import publish
import rebuild
import score
import tables

from relay_gym.cli.parsing import parse
from relay_gym.training.recipe import recipe_for

STORED = json.loads(score.SCORES.read_text())
STUDIES = STORED["scripts"] | STORED["learned"] | STORED["planners"] | STORED["towns"]


def means(study, policy):
    figures = STUDIES[study][policy]
    return figures["fov_retention"][0], figures["collided"][0], figures["link_retention"][0]


def test_the_pages_show_these_scores():
    assert len(publish.PAGES) >= 2
    for page in publish.PAGES:
        text = page.read_text(encoding="utf-8")
        assert publish.filled(text) == text


def test_the_recipes_parse():
    recipes = [r for group in rebuild.load_recipes(Path("work")).values() for r in group.values()]
    assert len(recipes) > 10
    for name, *flags in map(shlex.split, recipes):
        options = parse(importlib.import_module(f"relay_gym.cli.{name}").Options, name, flags)
        if name == "train":
            recipe_for(options.settings, options.stated_of(options.recipe))


def test_the_committed_trials_show_no_broken_shield_and_failing_controls():
    """The manual says that nothing has broken a shield, and that its trials can fail."""
    for part in ("error trial", "terrain trial", "pilot trial"):
        faults = {name: own.get("lost", 0) + own["collided"] for name, own in STORED[part].items()}
        assert STORED[part]["proved"]["steps"] >= (10**5 if part == "pilot trial" else 10**8)
        assert faults.pop("proved") == 0
        assert min(faults.values()) > 0
    flown = {name: own["collided"] for name, own in STORED["town pilot trial"].items()}
    assert (flown.pop("proved"), min(flown.values()) > 0) == (0, True)
    trials = STORED["trial"]
    assert trials["proved"]["steps"] >= 10**9
    assert trials["proved"]["lost"] == trials["proved"]["collided"] == 0
    assert min(trials["heuristic, simple"]["lost"], trials["none, simple"]["collided"]) > 0
    for setup, relay in (("drone", "push"), ("drone", "drone"), ("outdoor", "outdoor")):
        worst = tables.worst(STORED, f"{setup},", f"{relay}+shield")
        assert (worst["fov_retention"][0], worst["collided"][0]) == (1, 0)
    assert tables.worst(STORED, "town,", "town+shield")["collided"][0] == 0
    assert tables.worst(STORED, "uplink,", "uplink+shield")["collided"][0] == 0


def test_the_committed_scores_put_every_learned_seed_above_the_tuned_laws():
    for seed in range(3):
        assert STUDIES["seeds"][f"residual/{seed}"]["return_difference"][1] > 0
        assert STUDIES["town seeds"][f"town+shield/{seed}"]["return_difference"][1] > 0
    assert STUDIES["ranges, mixed"]["drone"]["return_difference"][1] > 0


def test_the_committed_scores_have_a_planner_beat_every_linked_unshielded_relay():
    for relay in score.PLAIN:
        if means("field, mixed", relay)[2] > 0.5:
            assert means("field, plan-escape", relay)[0] <= 0.85


def test_the_manual_quotes_the_committed_coverage_of_the_intervals():
    shares = [x for own in STORED["coverage"].values() for n in own.values() for x in n.values()]
    page = (publish.ROOT / "docs" / "evaluation.md").read_text(encoding="utf-8")
    assert f"at least {min(shares):.1%} of the samples" in " ".join(page.split())
