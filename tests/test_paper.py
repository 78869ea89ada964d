import dataclasses

import numpy as np
import pytest

from relay_gym.paper import checks, experiments, spatial


@pytest.fixture(scope="module")
def flights():
    return {name: experiments.fly(one) for name, one in experiments.EXPERIMENTS.items()}


@pytest.fixture(scope="module")
def courses():
    return {name: spatial.fly(trial) for name, trial in spatial.TRIALS.items()}


@pytest.mark.parametrize("name", spatial.TRIALS)
def test_in_three_dimensions_they_go_as_the_theorem_says(name, courses):
    results = list(spatial.checks({name: courses[name]}))
    assert results
    assert [check for check in results if not check.agrees] == []


def test_every_published_figure(flights):
    results = list(checks.checks(flights))
    assert {check.experiment for check in results} == {"theory", *flights}
    assert [check for check in results if not check.agrees] == []


def test_patrol_never_needs_avoidance(flights):
    """Its fast agent raises `agent_speed`, which avoidance alone would read."""
    assert flights["patrol"].distances.min() > 10


def test_the_command_draws_and_fails_on_a_wrong_gain(cli, monkeypatch, flights, courses, tmp_path):
    one = experiments.EXPERIMENTS["single 1.0"]
    wrong = experiments.fly(dataclasses.replace(one, gain_ratio=0.999))
    flown = {id(experiments.EXPERIMENTS[name]): flight for name, flight in flights.items()}
    flown |= {id(spatial.TRIALS[name]): course for name, course in courses.items()}
    for fly in ("relay_gym.cli.paper.fly", "relay_gym.paper.spatial.fly"):
        monkeypatch.setattr(fly, lambda experiment: flown[id(experiment)])
    assert cli("paper", "--out", "figures")[0] == 0
    assert sorted(p.name for p in (tmp_path / "figures").iterdir()) == [
        "q-curves.png",
        "space.png",
        "trajectories.png",
    ]
    flown[id(one)] = wrong
    status, output, _ = cli("paper")
    assert status == 1
    assert "MISMATCH" in output


def test_switch_times():
    agents = np.array([[-1 - 1j, x - 1j] for x in (-2, -1, 1, 2, -1)])
    flight = experiments.Flight(np.zeros(5, complex), agents)
    assert checks.switch_times(flight) == pytest.approx([0.0015, 0.0035])
