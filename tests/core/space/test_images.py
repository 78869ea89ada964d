"""Both images, against calculations from the public pose and heights alone."""

import gymnasium as gym
import numpy as np
import pytest

import relay_gym


def axes_of(scenario, heading_deg):
    """The camera's axis, and half of its image to the left and upward at a depth of 1."""
    heading, tilt = np.radians([heading_deg, scenario.tilt_deg])
    ahead = np.array(
        [np.cos(heading) * np.cos(tilt), np.sin(heading) * np.cos(tilt), -np.sin(tilt)]
    )
    left = np.array([-np.sin(heading), np.cos(heading), 0])
    wide, high = np.tan(np.radians([scenario.fov_deg, scenario.vertical_fov_deg]) / 2)
    return np.array([ahead, left * wide, np.cross(ahead, left) * high])


def middles(rows, columns):
    """Of each pixel: how far up and how far left it is, from −1 to 1."""
    return np.meshgrid(*(1 - (2 * np.arange(n) + 1) / n for n in (rows, columns)), indexing="ij")


def flights(**given):
    """An observation, and the world as it was `delay` before, in a few turning flights."""
    env = gym.make("RelayFoV3DDirect-v0", shield=True, **given).unwrapped
    for seed in range(3):
        env.reset(seed=seed)
        past = []
        for _ in range(10 + 5 * seed):
            seen = env.step([0.4, 0.2, 0.2, 0.3])[0]
            past.append((env.relay_position, env.relay_heading_deg, env.agent_positions))
        yield env, seen, past[-4]


ROUGH = np.kron(np.random.default_rng(0).random((30, 40)) > 0.8, np.full((9, 5), 14.0))


@pytest.mark.parametrize(
    "given",
    [
        *({"tilt_deg": tilt} for tilt in (20, 45, 70, 90)),
        {"terrain": relay_gym.load_terrain(ROUGH, cell=(1.5, 0.7)), "fov_deg": 120},
    ],
)
def test_depths_are_within_a_metre_of_an_exact_ray(given):
    shares = []
    for env, seen, (eye, heading, agents) in flights(
        observe=["camera"], image_sizes={"camera": (30, 40)}, bearing_noise_deg=0, **given
    ):
        (ahead, left, top), (up, aside) = axes_of(env.scenario, heading), middles(30, 40)
        depths = np.arange(0, 100, 0.05)
        x, y, z = eye[:, None, None, None] + np.multiply.outer(
            np.moveaxis(ahead + aside[..., None] * left + up[..., None] * top, 2, 0), depths
        )
        under = z <= env.terrain.height(x, y)
        exact = np.where(under.any(axis=2), depths[under.argmax(axis=2)], 100)
        shares.append(np.mean(np.abs(seen["camera"][..., 0] / 2.55 - exact) <= 1))

        along, sideways, upward = ((agents - eye) @ np.linalg.inv([ahead, left, top])).T
        shown = (np.maximum(abs(sideways), abs(upward)) < along) & env.terrain.visible(agents, eye)
        pixels = np.column_stack([15 * (1 - upward / along), 20 * (1 - sideways / along)])[shown]
        assert set(map(tuple, np.argwhere(seen["camera"][..., 1]))) == set(map(tuple, pixels // 1))
    assert np.mean(shares) >= 0.97


def test_the_map_is_the_surface_round_the_relay():
    for env, seen, _ in flights(observe=["map", "agents"]):
        (up, left), (*here, z) = middles(48, 48), env.relay_position
        points = complex(*here) + 48 * (up + 1j * left) * np.exp(
            1j * np.radians(env.relay_heading_deg)
        )
        exact = np.clip(128 + 2 * (env.terrain.height(points.real, points.imag) - z), 0, 255)
        assert seen["map"][..., 0] == pytest.approx(exact, abs=0.5)
        assert np.array_equal(
            seen["map"][..., 1] == 255, env.terrain.walkable(points.real, points.imag)
        )
        columns = [env.observation_names["agents"].index(axis) for axis in "xy"]
        pixels = (24 - seen["agents"][:, columns] * env.scenario.start_far / 2) // 1
        assert set(map(tuple, np.argwhere(seen["map"][..., 2]))) == {
            tuple(x) for x in pixels if 0 <= x.min() <= x.max() < 48
        }


def test_the_viewer_shows_what_is_observed():
    frames = []
    for observe in (None, ["map", "camera"]):
        env = gym.make("RelayFoV3D-v0", render_mode="rgb_array", observe=observe)
        seen = env.reset(seed=0)[0]
        frames.append(env.render())
    assert np.array_equal(frames[0][:, 260:], frames[1][:, 260:])
    drawn = frames[1][45 + 3 : 44 + 141 : 3, 9 + 3 : 8 + 189 : 3, 2]
    unmarked = seen["camera"][1:-1, 1:-1, 1] == 0
    assert np.array_equal(drawn[unmarked], 255 - seen["camera"][1:-1, 1:-1, 0][unmarked])


def test_visible_takes_any_shape_and_refuses_what_is_no_point():
    heights = np.zeros((100, 100))
    heights[:, 50] = 10  # a wall from x = 0 to 1
    wall, ends = relay_gym.load_terrain(heights, cell=1), [[[10, 0, 19.9]], [[10, 5, 20.1]]]
    assert wall.visible([-10, 0, 0], ends).tolist() == [[False], [True]]
    assert wall.visible([-10, 0, 0], [-1, 0, 0])
    for a in ([0, 0], [0, 0, np.nan], np.zeros((3, 3)), [1e7, 0, 0]):
        with pytest.raises(relay_gym.InputError):
            wall.visible(a, np.zeros((2, 3)))


def test_the_camera_marks_the_noisy_bearings():
    size = {"camera": (200, 300)}
    env = relay_gym.RelayEnv(
        scenario="town", n_agents=1, observe=["camera"], image_sizes=size, bearing_noise_deg=5
    )
    for seed in range(10):
        (mark,) = np.argwhere(env.reset(seed=seed)[0]["camera"][..., 1])
        angles = relay_gym.pixel_to_angles([mark[::-1] + 0.5], (300, 200), 90, 60)
        measured = np.clip(env.measurements["bearings_deg"], [-45, -30], [45, 30])
        assert angles == pytest.approx(measured, abs=0.3)
