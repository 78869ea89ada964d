"""The shipped weights still earn their published scores, and those meet their targets."""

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

STORED = json.loads(score.SCORES.read_text())
STUDIES = STORED["scripts"] | STORED["learned"] | STORED["planners"] | STORED["towns"]
# Against the planners only one relay is played again, since all of them would take ten minutes.
REPLAYED = score.scripted_studies() | score.learned_studies() | score.town_studies()
REPLAYED["field, plan-escape"] = {"policies": ["robust"], "opponent": "plan-escape"}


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
            options.recipe.completed()


def test_residual_beats_the_baselines():
    view, collided, link = means("field, mixed", "residual")
    assert 1 - view <= (1 - means("field, mixed", "bearing")[0]) / 10
    assert 1 - view <= (1 - means("field, mixed", "tuned")[0]) / 2
    assert collided <= 0.01
    assert link >= means("field, mixed", "tuned")[2]
    for seed in range(3):
        assert STUDIES["seeds"][f"residual/{seed}"]["return_difference"][1] > 0


@pytest.mark.parametrize("n_agents", [1, 5, 10])
def test_residual_carries_to_other_teams(n_agents):
    ours, theirs = (means(f"team of {n_agents}", name) for name in ("residual", "bearing"))
    assert ours[0] > theirs[0]
    assert ours[1] < theirs[1]


def test_drone_flies_its_whole_range_smoothly():
    view, collided, link = means("ranges, mixed", "drone")
    assert (view >= 0.998, collided <= 0.005, link >= 0.84) == (True, True, True)
    assert STUDIES["ranges, mixed"]["drone"]["command_change"][0] <= 0.8
    assert STUDIES["ranges, mixed"]["drone"]["return_difference"][1] > 0


def test_the_evaders_break_their_relays():
    assert means("field, evader", "bearing")[0] <= 0.5
    assert max(means("field, hunter", relay)[0] for relay in score.HUNTED) <= 0.8
    for seed in range(3):
        assert (
            means(f"field, imitating, imitating-escape-on-robust-seed-{seed}", "robust")[0] <= 0.95
        )


def test_the_planners_break_robust_where_ppo_from_scratch_does_not():
    assert means("field, plan-escape", "robust")[0] <= 0.85
    assert means("field, plan-ram", "robust")[1] >= 0.3
    assert tables.worst(STORED, "field, scratch", "robust")["fov_retention"][0] > 0.99
    assert means("field, mixed", "robust")[2] >= 0.9


@pytest.mark.parametrize(
    ("arena", "least_view", "least_link"), [("field", 0.999, 0.9), ("drone", 1, 0.8)]
)
def test_no_attack_breaks_the_shield(arena, least_view, least_link):
    for relay in (name for name in score.ARENAS[arena]["policies"] if name.endswith("+shield")):
        worst = tables.worst(STORED, f"{arena},", relay)
        assert (worst["fov_retention"][0] >= least_view, worst["collided"][0]) == (True, 0)
    assert means(f"{arena}, mixed", "push+shield")[2] >= least_link


def test_the_shields_long_trial_is_clean_and_its_controls_are_not():
    trials = STORED["trial"]
    assert trials["proved"]["steps"] >= 10**9
    assert trials["proved"]["lost"] == trials["proved"]["collided"] == 0
    assert min(trials["heuristic, simple"]["lost"], trials["none, simple"]["collided"]) > 0


def test_the_shields_hold_under_errors_and_terrain_and_need_each_allowance():
    for part in ("error trial", "terrain trial", "pilot trial"):
        faults = {name: own.get("lost", 0) + own["collided"] for name, own in STORED[part].items()}
        assert STORED[part]["proved"]["steps"] >= (10**5 if part == "pilot trial" else 10**8)
        assert faults.pop("proved") == 0
        assert min(faults.values()) > 0


def test_the_town_is_hard_and_its_relays_and_its_hider_are_good():
    assert means("town, mixed", "bearing")[0] <= 0.6
    relays = [
        ("town, mixed", "town+shield"),
        *(("town seeds", f"town+shield/{k}") for k in range(3)),
    ]
    for study, relay in relays:
        (view, collided, link), orbit = means(study, relay), means(study, "orbit")
        assert orbit[0] >= 0.8
        assert (1 - view <= 0.8 * (1 - orbit[0]), collided, link >= orbit[2]) == (True, 0, True)
    assert means("town, hider", "orbit")[0] < means("town, hide", "orbit")[0]
    assert tables.worst(STORED, "town,", "town+shield")["collided"][0] == 0


def test_outdoor_links_well_and_smoothly_and_no_attack_breaks_its_shield():
    figures = STUDIES["outdoor, mixed"]["outdoor+shield"]
    assert (figures["link_retention"][0] >= 0.75, figures["command_change"][0] <= 1.5) == (
        True,
        True,
    )
    worst = tables.worst(STORED, "outdoor,", "outdoor+shield")
    assert (worst["fov_retention"][0], worst["collided"][0]) == (1, 0)


def test_rotorpys_quadrotor_flies_upright_and_safely_behind_the_shield():
    for relay in ("push+shield", "outdoor+shield"):
        flown = STORED["rotorpy"][relay]
        assert (flown["fov_retention"][0], flown["collided"][0]) == (1, 0)
        assert (flown["link_retention"][0] >= 0.75, flown["most_tilt_deg"] < 60) == (True, True)


def test_the_intervals_cover_every_relay():
    shares = [
        x for relay in STORED["coverage"].values() for size in relay.values() for x in size.values()
    ]
    assert (len(shares), min(shares) >= 0.93) == (11 * 2 * 8, True)
