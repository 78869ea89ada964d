"""The shipped weights still earn their published scores, and those meet their targets."""

import json

import publish
import pytest
import score

STORED = json.loads(score.SCORES.read_text())
STUDIES = STORED["studies"]


def means(study, policy):
    figures = STUDIES[study][policy]
    return figures["fov_retention"][0], figures["collided"][0], figures["link_retention"][0]


@pytest.mark.parametrize("study", STUDIES)
def test_the_weights_earn_their_scores(study):
    """Another processor may round differently and so change a few episodes, but no mean by half
    the width of its interval."""
    for policy, figures in score.measure(score.studies()[study]).items():
        for name in ("fov_retention", "collided", "link_retention", "return"):
            mean, low, high = STUDIES[study][policy][name]
            assert figures[name][0] == pytest.approx(mean, abs=(high - low) / 2 + 1e-6), policy


def test_the_pages_show_these_scores():
    for page in publish.PAGES:
        text = page.read_text(encoding="utf-8")
        assert "<!-- table:" in text
        assert publish.filled(text) == text


def test_residual_beats_the_baselines():
    view, collided, link = means("mixed", "residual")
    assert 1 - view <= (1 - means("mixed", "bearing")[0]) / 10
    assert 1 - view <= (1 - means("mixed", "tuned")[0]) / 2
    assert collided <= 0.01
    assert link >= means("mixed", "tuned")[2]
    for seed in range(3):
        assert STUDIES["seeds"][f"residual/{seed}"]["return_difference"][1] > 0


@pytest.mark.parametrize("n_agents", [1, 5, 10])
def test_residual_carries_to_other_teams(n_agents):
    ours, theirs = (means(f"team of {n_agents}", name) for name in ("residual", "bearing"))
    assert ours[0] > theirs[0]
    assert ours[1] < theirs[1]


def test_evader_breaks_bearing_but_not_the_shield():
    assert means("evader", "bearing")[0] <= 0.5
    for policy in STUDIES["shield, evader, ideal"]:
        assert means("shield, evader, ideal", policy)[:2] == (1, 0)


def withstood(name):
    attacks = score.TARGETS[name].attacks
    scores = [means(f"{goal} {seed} on {name}", name) for goal, seed in attacks]
    return [view >= 0.95 and collided <= 0.05 for view, collided, _ in scores]


def test_robust_withstands_attacks_that_break_weaker_relays():
    assert withstood("tuned") == withstood("residual") == [False] * 4
    assert withstood("robust") == withstood("robust-again") == [True] * 4
    assert means("mixed", "robust")[2] >= 0.9


def test_the_shields_long_trial_is_clean_and_its_control_is_not():
    on, off = STORED["shield_trial"].values()
    assert on["steps"] >= 10_000_000
    assert on["lost"] == on["collided"] == 0
    assert min(off["lost"], off["collided"]) > 0
