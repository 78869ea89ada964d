"""`Pilot` over gaps in the survey, and after gaps in its pose."""

import math

import numpy as np
import pytest

import relay_gym

pytestmark = pytest.mark.filterwarnings("ignore")
SEEN = {"bearings_deg": [[0.0, 0.0]], "weakest_link": 0.5, "heading_deg": 0}


def hovering(terrain):
    return relay_gym.Pilot(
        lambda _: np.zeros(4), "town", role="direct", terrain=terrain, shield=True
    )


@pytest.mark.parametrize(
    ("cell", "width", "status"),
    [(1, 3, "ok"), (1, 4, "unproved"), (2, 2, "ok"), (2, 4, "unproved"), (4, 4, "unproved")],
)
def test_a_strip_wider_than_three_metres_is_not_flown_over(cell, width, status):
    heights = np.zeros((320 // cell, 320 // cell))
    heights[:, 160 // cell : (160 + width) // cell] = np.nan
    pilot = hovering(relay_gym.load_terrain(heights, cell=cell))
    pilot.step(0.0, position=[width / 2, 0, 12], velocity=[0, 0, 0], **SEEN)
    assert pilot.status == status


@pytest.mark.parametrize(("jump", "status"), [(0, "ok"), (30, "unproved")])
def test_a_missing_pose_neither_spoils_nor_skips_the_checks(jump, status):
    """The vehicle is the simulator's own, and so obeys the model exactly."""
    env = relay_gym.RelayEnv("direct", "town", terrain="flat", behaviour="still")
    env.reset(seed=0)
    pilot, statuses = hovering(env.terrain), []
    for step in range(30):
        read = env.measurements
        read["position"] = np.add(read["position"], math.nan if step == 10 else jump * (step > 10))
        command = pilot.step(**read)
        assert not command[:2].any()  # it only ever climbs
        env.step([0, 0, command[2] / env.scenario.climb_speed, 0])
        statuses.append(pilot.status)
    assert statuses[10] != "ok"
    assert statuses[-1] == status
