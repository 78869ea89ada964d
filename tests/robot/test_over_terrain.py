"""What `Pilot` vouches for in three dimensions."""

import math

import gymnasium as gym
import numpy as np
import pytest
import town_pilot_trial

from relay_gym import Pilot, load_terrain

pytestmark = pytest.mark.filterwarnings("ignore::relay_gym.ScenarioWarning")
AHEAD, NOBODY = [[0.0, 0.0]], [[math.nan, math.nan]]


def fly(action, terrain, steps, sees=lambda step: AHEAD, start=(0, 0, 30), **settings):
    """The places and statuses of a vehicle that is nothing but a lag of 0.4 s."""
    pilot = Pilot(
        lambda _: np.array(action, float), "town", role="direct", terrain=terrain, shield=True,
        relay_accel=math.inf, **settings,
    )  # fmt: skip
    here, moving, places, statuses = np.array(start, float), np.zeros(3), [], []
    for step in range(steps):
        pose = {"position": here, "velocity": moving, "heading_deg": 0, "weakest_link": 0.5}
        command = pilot.step(step / 10, sees(step), **pose)[:3]
        here = here + command / 10 - (moving - command) * 0.4 * math.expm1(-0.25)
        moving = command + (moving - command) * math.exp(-0.25)
        places.append(here)
        statuses.append(pilot.status)
    return np.array(places), statuses


@pytest.fixture(scope="module")
def field():
    heights = np.zeros((200, 200))
    heights[:, 20:50] = np.nan  # from x = −80 to −50
    heights[150:170] = 60  # from y = −70 to −50
    return load_terrain(heights, cell=1)


@pytest.mark.parametrize(("way", "limit"), [(1, 100), (-1, 50)])
def test_the_edge_and_a_hole_are_walls(field, way, limit):
    places, statuses = fly([way, 0, 0, 0], field, 300)
    assert limit - 20 < np.abs(places[:, 0]).max() < limit - 5
    assert set(statuses) == {"ok"}


def test_it_comes_back_to_the_map_and_says_that_it_was_off(field):
    places, statuses = fly([1, 0, 0, 0], field, 200, lambda _: NOBODY, start=(130, 0, 30))
    assert (statuses[0], statuses[-1], places[-1, 0] < 95) == ("unproved", "lost", True)


@pytest.mark.parametrize("action", [[0, 0, 1, 0], [0, -1, 1, 0], [0, -1, -1, 0]])
def test_it_stays_under_the_ceiling_even_before_a_higher_wall(field, action):
    places, statuses = fly(action, field, 400, ceiling=45)
    assert (places[:, 2].max() < 45, set(statuses)) == (True, {"ok"})


def test_it_gives_up_and_stray_detections_do_not_lift_it():
    places, statuses = fly([1, 0, 0, 0], "flat", 400, lambda k: NOBODY if k else AHEAD, give_up=5)
    assert (statuses[50], statuses[52]) == ("lost", "no-agents")
    assert places[-1] == pytest.approx(places[-50], abs=0.01)
    places, _ = fly([0, 0, 0, 0], "flat", 1500, lambda k: [] if k % 50 else AHEAD)
    assert places[:, 2].max() < 60  # start_far, and the clearance that the shield keeps


def test_the_simulator_misreports_the_pose_and_the_shield_allows_for_it():
    errors = {"position_error": 3, "height_error": 6, "shield": True}
    envs = gym.make_vec("RelayFoV3DDirect-v0", 32, **errors).unwrapped
    envs.reset(seed=0)
    off = envs.measurements["position"] - envs.relay_position
    assert np.hypot(*off.T[:2]) == pytest.approx(3)
    assert set(off[:, 2].round(6)) == {-6, 6}
    dive = np.tile([1.0, 0, -1, 0], (32, 1))
    assert not any(envs.step(dive)[4]["collision"].any() for _ in range(250))


def test_it_gives_the_simulators_commands_with_pose_errors_and_a_fence(field):
    settings = {
        "terrain": field,
        "position_error": 2,
        "height_error": 2,
        "ceiling": 40,
        "shield": True,
    }
    settings["heading_deg"] = 0
    env, action = gym.make("RelayFoV3DDirect-v0", **settings).unwrapped, np.array([1, 0.3, 0.5, 0])
    plain = gym.make("RelayFoV3DDirect-v0", **settings | {"shield": False}).unwrapped
    pilot = Pilot(lambda _: action, "town", role="direct", **settings)
    env.reset(seed=1), plain.reset(seed=1)
    for _ in range(250):
        plain.step(pilot.step(**plain.measurements) / [10, 10, 4, 1])
        env.step(action)
        assert pilot.status in ("ok", "lost")
    assert plain.relay_position == pytest.approx(env.relay_position, abs=1e-3)


def test_a_vehicle_that_will_not_brake_is_noticed_under_ranges_and_wind():
    settings = {"lag": 0, "wind": 1, "randomize": {"relay_accel": (5, 8)}, "terrain": "flat"}
    pilot, statuses = (
        Pilot(lambda _: np.zeros(4), "town", role="direct", shield=True, **settings),
        [],
    )
    for step in range(15):
        pose = {"position": [0.3 * step, 0, 30], "velocity": [3, 0, 0], "heading_deg": 0}
        pilot.step(step / 10, AHEAD, weakest_link=0.5, **pose)
        statuses.append(pilot.status)
    assert (statuses[1], "ok" in statuses[10:]) == ("ok", False)


@pytest.mark.parametrize("without", [None, *town_pilot_trial.CHECKS])
def test_no_collision_follows_an_ok_unless_a_check_is_off(without):
    counts = town_pilot_trial.town_pilot_trial(60 if without == "velocity" else 24, without)
    assert counts["ok"] > 0.4 * counts["calls"]
    assert (counts["collided"] > 0) == bool(without)
