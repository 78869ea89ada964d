"""The shipped weights still earn their published scores, and those bear out the manual."""

import importlib
import json
import shlex
from pathlib import Path

import publish
import pytest
import rebuild
import score
import tables

from relay_gym.cli.parsing import parse
from relay_gym.training.recipe import recipe_for

STORED = json.loads(score.SCORES.read_text())
STUDIES = STORED["scripts"] | STORED["learned"] | STORED["planners"] | STORED["towns"]
# Against the planners only one relay is played again, since all of them would take ten minutes.
REPLAYED = score.scripted_studies() | score.learned_studies() | score.town_studies()
REPLAYED["field, plan-escape"] = {"policies": ["robust"], "opponent": "plan-escape"}


STUDIES |= {"uplink": STORED["uplink"]["mixed"], "escaper": STORED["walkers"]["town"]}
REPLAYED["uplink"] = score.uplink_studies()["mixed"] | {
    "policies": ["bridge+shield", "uplink+shield"]
}
REPLAYED["escaper"] = score.walker_studies()["town"] | {"policies": ["escaper"]}


def means(study, policy):
    figures = STUDIES[study][policy]
    return figures["fov_retention"][0], figures["collided"][0], figures["link_retention"][0]


@pytest.mark.parametrize("study", REPLAYED)
def test_the_weights_earn_their_scores(study):
    """Another processor may round differently and so change a few episodes, but no mean by half
    the width of its interval."""
    for policy, figures in score.measure({study: REPLAYED[study]})[study].items():
        for name in ("fov_retention", "collided", "link_retention", "return"):
            mean, low, high = STUDIES[study][policy][name]
            assert figures[name][0] == pytest.approx(mean, abs=(high - low) / 2 + 1e-6), policy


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


def test_each_proof_holds_against_every_attack_and_each_control_fails():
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
    for arena, relay in (("drone", "push"), ("drone", "drone"), ("outdoor", "outdoor")):
        worst = tables.worst(STORED, f"{arena},", f"{relay}+shield")
        assert (worst["fov_retention"][0], worst["collided"][0]) == (1, 0)
    assert tables.worst(STORED, "town,", "town+shield")["collided"][0] == 0
    assert tables.worst(STORED, "uplink,", "uplink+shield")["collided"][0] == 0


def test_learning_beats_the_tuned_laws_on_every_seed():
    for seed in range(3):
        assert STUDIES["seeds"][f"residual/{seed}"]["return_difference"][1] > 0
        assert STUDIES["town seeds"][f"town+shield/{seed}"]["return_difference"][1] > 0
    assert STUDIES["ranges, mixed"]["drone"]["return_difference"][1] > 0


def test_a_planner_beats_every_unshielded_relay_that_keeps_its_link():
    for relay in score.PLAIN:
        if means("field, mixed", relay)[2] > 0.5:
            assert means("field, plan-escape", relay)[0] <= 0.85


def test_the_intervals_cover_as_the_manual_says():
    shares = [x for own in STORED["coverage"].values() for n in own.values() for x in n.values()]
    page = (publish.ROOT / "docs" / "evaluation.md").read_text(encoding="utf-8")
    assert f"at least {min(shares):.1%} of them" in page
