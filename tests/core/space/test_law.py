"""The law on a rectangular image, against the planar one and its theorem."""

import gymnasium as gym
import numpy as np
import pytest

import relay_gym


@pytest.mark.parametrize("n_agents", [1, 2, 5])
def test_in_one_level_plane_it_is_the_planar_law(n_agents):
    rng, settings = np.random.default_rng(n_agents), {"n_agents": n_agents, "heading_deg": 0}
    flat = gym.make("RelayFoVEvader-v0", scenario="ideal", **settings).unwrapped
    deep = gym.make("RelayFoV3DEvader-v0", scenario="space", **settings).unwrapped
    starts = rng.uniform(6, 15, n_agents) * np.exp(1j * rng.uniform(-0.7, 0.7, n_agents))
    starts = np.column_stack([starts.real, starts.imag, np.zeros(n_agents)])
    flat.reset(seed=0, options={"agents": starts[:, :2]})
    deep.reset(seed=0, options={"agents": starts, "relay": [0, 0, 0]})
    for _ in range(30):
        action = rng.uniform(-1, 0.6, (n_agents, 3)) * [1, 1, 0]
        flat.step(action[:, :2].ravel())
        deep.step(action.ravel())
        assert deep.relay_position == pytest.approx([*flat.relay_position, 0], abs=1e-4)  # float32
    assert np.abs(flat.relay_position).max() > 5


@pytest.mark.parametrize(("wide", "high"), [(20, 20), (90, 60), (60, 120), (170, 170)])
def test_the_critical_gain_is_tight(wide, high):
    def retention(ratio):
        gain = ratio * relay_gym.critical_gain(wide, 5, 1)
        settings = {"fov_deg": wide, "vertical_fov_deg": high, "gain": gain, "n_agents": 1}
        env = gym.make(
            "RelayFoV3DEvader-v0",
            scenario="space",
            heading_deg=0,
            dt=1e-3,
            duration=0.2,
            **settings,
        )
        half = np.radians(high / 2)
        on_top = [[30 * np.cos(half), 0, 30 * np.sin(half)]]
        env.reset(seed=0, options={"agents": on_top, "relay": [0, 0, 0]})
        while not (step := env.step([-np.sin(half), 0, np.cos(half)]))[3]:
            pass
        return step[4]["fov_retention"], env.unwrapped.scenario.guarantees()["law_view"].holds

    assert retention(1)[0] == 1
    assert retention(0.97) == (0, False)


def test_guarantees():
    def holding(*given, **settings):
        found = relay_gym.load_scenario(*given, **settings).guarantees()
        return [name for name, own in found.items() if own.holds]

    assert holding("space") == ["law_view", "law_collision"]
    assert holding("town") == []
    assert holding("town", shield=True) == ["shield_collision"]
    assert holding("town", shield=True, wind=4) == []
