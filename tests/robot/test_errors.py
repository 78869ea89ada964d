"""The shield and `Pilot` under wind, dead time and imperfect sensors."""

import math

import gymnasium as gym
import numpy as np
import pilot_trial
import pytest
import trial

import relay_gym
from relay_gym import InputError, Pilot, ScenarioWarning
from relay_gym.core.simulator import Simulator

FAR = {"bearings_deg": [-10, 10], "ranges": [math.inf] * 2, "velocity": [0, 0], "weakest_link": 0.6}


@pytest.mark.parametrize("name", trial.ERRORS)
@pytest.mark.parametrize("value", [-0.1, math.nan, math.inf, "much"])
def test_a_bad_value_is_named(name, value):
    with pytest.raises(InputError, match=name):
        relay_gym.load_scenario("outdoor", **{name: value})


def test_wind_and_dead_time_move_the_relay_as_stated():
    def path(**settings):
        env = gym.make("RelayFoVDirect-v0", heading_deg=0, lag=0, **settings).unwrapped
        env.reset(seed=0)
        return np.array([env.step([1, 0]) and env.relay_position for _ in range(20)])

    times = np.arange(1, 21) / 10
    assert path(dead_time=0.25)[:, 0] == pytest.approx(7 * np.maximum(times - 0.25, 0))
    assert np.hypot(*np.diff(path(wind=1.5) - path(), axis=0).T) == pytest.approx(0.15)


def test_the_hostile_trial_is_clean():
    found = trial.shield_trial("proved", 30, 64, errors=True)
    assert (found["lost"], found["collided"]) == (0, 0)


def test_earlier_readings_raise_a_borders_gap_and_never_above_the_truth():
    simulator = Simulator(relay_gym.load_scenario("outdoor", shield=True), 64)
    simulator.reset(seeds=range(64))
    simulator.relay_actions[:, 0], inward, kept = 1, np.exp(1j * np.radians(43 - 90)), []
    for step in range(200):
        truth = (simulator.teams["position"] * inward.conjugate()).real.min(axis=1) + step * 0.5
        simulator.advance()
        kept.append(simulator.worlds["high_kept"])
        assert (kept[-1] <= truth + 1e-9).all()
    assert 0.1 < np.mean(np.abs(np.diff(kept, axis=0)) < 1e-9) < 0.9


@pytest.mark.parametrize(
    "more", [{"position": None}, {"bearings_deg": [0, 15, 5], "ranges": [math.inf] * 3}]
)
def test_earlier_readings_say_nothing_of_a_newcomer_or_with_no_position(more):
    def second_command(first_bearing, **more):
        # It retreats on the first link reading, so that only the shield can remember that bearing.
        pilot = Pilot(
            lambda seen: [np.sign(seen[14] - 0.5), 0], "outdoor", role="direct", shield=True
        )
        given = FAR | {"position": more.get("position", [0, 0])}
        pilot.step(0, **given | {"bearings_deg": [0, first_bearing], "weakest_link": 0.4})
        return pilot.step(0.1, **given | {"bearings_deg": [0, 15]} | more).tolist()

    assert second_command(0) != second_command(9)
    assert second_command(0, **more) == second_command(9, **more)


def test_a_retreat_asks_for_all_the_acceleration_and_no_more_unless_in_doubt():
    rammed = FAR | {"bearings_deg": [0, 10], "ranges": [7, math.inf], "velocity": [0, 1]}
    shield = relay_gym.Shield("drone", range_error=0.1)
    command = shield([5, 0], rammed["bearings_deg"], rammed["ranges"], rammed["velocity"])
    towards = np.array([-10, -1]) / math.hypot(10, 1)
    assert command == pytest.approx([0, 1] + 5 * (0.4 + 0.1) * towards)  # A·(τ + dt)

    pilot = Pilot("push", "drone", range_error=0.1, shield=True)
    assert pilot.step(0, **rammed) == pytest.approx(command)
    assert pilot.status == "unproved"
    assert pilot.step(0.1, **rammed) == pytest.approx([-10, 0], abs=1e-3)


def test_a_pilot_that_is_called_early_allows_for_the_path_between_calls():
    nimble = {"lag": 0, "bearing_noise_deg": 0, "dead_time": 0.12, "delay": 0.16}
    scenario = relay_gym.load_scenario(**nimble, relay_speed=8, shield=True, team_radius=math.inf)
    assert scenario.guarantees()["shield_view"].holds
    vouched, lost, collided = sum(pilot_trial.flight(scenario, seed, True) for seed in range(4))
    assert (vouched > 1500, lost, collided) == (True, 0, 0)


def test_a_forced_start_breaks_the_guarantee():
    env = gym.make("RelayFoV-v0", scenario="outdoor", shield=True, n_agents=1).unwrapped
    with pytest.warns(ScenarioWarning, match="not proved"):
        env.reset(seed=0, options={"agents": [[0, -8]]})
    assert not env.scenario.guarantees()["shield_collision"].holds
    env.reset(seed=0)
    assert env.scenario.guarantees()["shield_collision"].holds


def test_pilot_flies_outdoor_and_is_never_ok_in_a_collision():
    pilot = Pilot("push", "outdoor", shield=True)
    env = gym.make("RelayFoVDirect-v0", scenario="outdoor", behaviour="ram").unwrapped
    for seed in range(5):
        env.reset(seed=seed)
        pilot.reset()
        statuses = []
        for _ in range(300):
            info = env.step(pilot.step(**env.measurements) / 10)[4]
            statuses.append(pilot.status)
        assert (info["collisions"], info["fov_retention"]) == (0, 1)
        assert statuses.count("ok") > 290


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({}, "ok"),
        ({"time": 0.14}, "late"),
        ({"ranges": None}, "no-range"),
        ({"position": [3, 0]}, "strayed"),
    ],
)
def test_a_broken_premise_is_reported(change, status):
    pilot = Pilot(lambda _: [0, 0], "drone", role="direct", shield=True, sense_distance=20)
    central = FAR | {"bearings_deg": [0], "ranges": [math.inf], "position": [0, 0]}
    assert not pilot.step(0.0, **central).any()
    pilot.step(**central | {"time": 0.1} | change)
    assert (pilot.status, bool(pilot.reason)) == (status, status != "ok")


def hovering_statuses(frames, **settings):
    pilot = Pilot(
        lambda _: [0, 0], "field", role="direct", shield=True, relay_speed=10, sense_distance=30,
        start_near=25, start_far=28, agent_speed=1, **settings,
    )  # fmt: skip
    for k, frame in enumerate(frames):
        pilot.step(k / 10, **FAR | frame)
        yield pilot.status


def test_commands_sent_in_doubt_are_waited_out():
    frames = [{}, {"ranges": None}] + [{}] * 5
    assert list(hovering_statuses(frames))[1:3] == ["no-range", "ok"]
    assert list(hovering_statuses(frames, dead_time=0.25))[2:] == ["unproved"] * 3 + ["ok"] * 2


@pytest.mark.parametrize(("distance", "status"), [(5.2, "unproved"), (20, "ok")])
def test_a_newcomer_has_to_be_shown_safe(distance, status):
    joined = {"bearings_deg": [-10, 10, 0], "ranges": [math.inf, math.inf, distance]}
    assert list(hovering_statuses([{}, joined])) == ["ok", status]


@pytest.mark.parametrize(("bearing", "status"), [(44, "unproved"), (20, "ok")])
def test_so_has_an_agent_that_was_lost(bearing, status):
    frames = [{"bearings_deg": [-10, angle]} for angle in (10, 60, bearing)]
    assert list(hovering_statuses(frames)) == ["ok", "lost", status]


def test_a_vehicle_that_has_strayed_is_not_vouched_for_again_until_reset():
    pilot = Pilot(lambda _: [0, 0], "drone", role="direct", shield=True, sense_distance=20)
    central, statuses = FAR | {"bearings_deg": [0], "ranges": [math.inf]}, []
    for k in range(20):
        assert not pilot.step(k / 10, **central, position=[0.05 * (k > 0), 0]).any()
        statuses.append(pilot.status)
    assert (statuses, "strayed" in pilot.reason) == (["ok", "strayed"] + ["unproved"] * 18, True)
    pilot.reset()
    pilot.step(0, **central)
    assert pilot.status == "ok"


@pytest.mark.parametrize(
    "later", [{"bearings_deg": [], "ranges": []}, {"bearings_deg": [math.nan]}]
)
def test_a_near_agent_that_loses_its_bearing_is_still_avoided(later):
    pilot, near = Pilot("push", "drone", shield=True), FAR | {"bearings_deg": [0], "ranges": [7]}
    pilot.step(0.0, **near)
    assert pilot.step(0.1, **near | later)[0] < -5
    assert pilot.status != "ok"


def test_an_old_reading_is_given_more_room():
    def command(age):
        seen = FAR | {"bearings_deg": [33], "ranges": [math.inf], "measured_at": -age}
        return Pilot("push", "drone", shield=True).step(0.0, **seen)[0]

    assert command(0.75) < command(0.3) - 0.5


def test_an_unproved_scenario_warns_and_is_never_ok():
    with pytest.warns(ScenarioWarning, match="relay_speed"):
        pilot = Pilot("push", "outdoor", shield=True, relay_speed=6)
    pilot.step(0.0, **FAR)
    assert pilot.status == "unproved"
