"""The shield's fence: the ceiling and the map's edge, in wind too."""

import gymnasium as gym
import numpy as np
import pytest

import relay_gym

pytestmark = pytest.mark.filterwarnings("ignore")


def towered():
    heights = np.zeros((360, 360))
    heights[170:190, 170:190] = 70
    return relay_gym.load_terrain(heights, cell=1)


@pytest.mark.parametrize("wind", [0, 2])
def test_a_tower_that_reaches_the_ceiling_is_a_wall(wind):
    world = {"terrain": towered(), "ceiling": 50, "shield": True, "wind": wind}
    envs = gym.make_vec("RelayFoV3DDirect-v0", 8, **world)
    envs.reset(seed=0, options={"relay": [-110, 0, 30], "heading_deg": 0})
    for _ in range(250):
        info = envs.step(np.tile([1, 0, 0, 0], (8, 1)))[4]
        assert not (info["fence_overruled"] | info["collision"]).any()
        assert envs.relay_position[:, 2].max() <= 50
    assert envs.relay_position[:, 0].min() > -100


def test_pulling_up_through_the_ceiling_is_reported():
    world = {"terrain": towered(), "ceiling": 50, "shield": True}
    env = gym.make("RelayFoV3DDirect-v0", **world)
    env.reset(seed=0, options={"relay": [-110, 0, 30]})
    assert not env.step(np.zeros(4))[4]["fence_overruled"]
    pilot = relay_gym.Pilot(lambda _: np.zeros(4), "town", role="direct", **world)
    pose = {"position": [-18, 0, 48], "velocity": [8, 0, 0], "heading_deg": 0}
    assert pilot.step(0.0, [[0.0, 0.0]], weakest_link=0.5, **pose)[2] > 0
    assert "fence" in pilot.reason or "ceiling" in pilot.reason
    assert "fence_overruled" not in gym.make("RelayFoV3D-v0").reset(seed=0)[1]


def test_a_mast_out_of_the_winds_reach_forces_no_climb():
    heights = np.zeros((350, 350))
    heights[-2:, -2:] = 100
    terrain = relay_gym.load_terrain(heights, cell=2)
    env = gym.make("RelayFoV3DDirect-v0", terrain=terrain, shield=True, wind=2)
    env.reset(seed=0, options={"relay": [-150, 150, 30]})
    assert env.step(np.zeros(4))[4]["shield_change"] == 0


@pytest.mark.parametrize(("size", "repeats"), [(64, True), (256, True), (240, False)])
def test_a_generated_town_repeats_or_is_fenced(size, repeats):
    town = relay_gym.generate_town(2, size=size)
    envs = gym.make_vec("RelayFoV3DDirect-v0", 8, terrain=town, shield=True)
    envs.reset(seed=0)
    for _ in range(290):
        envs.step(np.tile([1, 0, 0, 0], (8, 1)))
    assert (np.abs(envs.relay_position[:, :2]).max() > size / 2) == repeats
    x = np.arange(-30.0, 30)
    assert np.array_equal(town.height(x, 0), town.height(x + size, 0)) == repeats


def test_a_ceiling_holds_a_relay_with_no_shield():
    envs = gym.make_vec("RelayFoV3DDirect-v0", 16, ceiling=60)
    envs.reset(seed=0)
    heights = [(envs.step([[0, 0, 1, 0]] * 16), envs.relay_position[:, 2])[1] for _ in range(299)]
    assert 58 < np.min(heights[-1]) <= np.max(heights) <= 60


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shield", [False, True])
def test_every_step_that_ends_outside_the_fence_is_flagged(shield):
    heights = np.zeros((300, 300))
    heights[:, 170:260] = np.nan  # from x = 20 to 110
    env = gym.make("RelayFoV3DDirect-v0", terrain=(heights, 1), shield=shield).unwrapped
    start = {"relay": [60 if shield else -20, 0, 40], "agents": [[10, 0, 1.5]] * 3}
    env.reset(seed=0, options=start | {"heading_deg": 0})
    steps = [
        (env.step([1, 0, 0, 0])[4]["fence_overruled"], env.relay_position[0]) for _ in range(250)
    ]
    flagged, x = np.array(steps).T
    outside = ((x > 20) & (x < 110)) | (x > 150)
    well_inside = (x < 10) | ((x > 120) & (x < 150))
    assert outside.any() and flagged[outside].all() and not flagged[well_inside].any()
