import math

import gymnasium as gym
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario.behaviours import WITHOUT_TERRAIN

COORDINATE = st.sampled_from([0, 1e-300, 5, -5, 1e9, -1e9]) | st.floats(-40, 40)
SETTINGS = st.fixed_dictionaries(
    {
        "scenario": st.sampled_from(["field", "ideal", "narrow"]),
        "role": st.sampled_from((*RELAY_ROLES, "evader")),
        "shield": st.booleans(),
    },
    optional={
        "fov_deg": st.sampled_from([1, 179.99, 180]) | st.floats(1, 180),
        "heading_deg": st.floats(-720, 720),
        "dt": st.sampled_from([0.001, 0.07, 2]),
        "delay": st.floats(0, 1),
        "lag": st.sampled_from([0, 5e-324, 1e6]),
        "gain": st.sampled_from([0, 1e6]),
        "agent_speed": st.sampled_from([1e-6, 1e6]),
        "relay_speed": st.sampled_from([1e-6, math.inf]),
        "sense_distance": st.sampled_from([5.000001, math.inf]),
        "team_radius": st.sampled_from([0, math.inf]),
        "bearing_noise_deg": st.sampled_from([0, 20]),
        "behaviour": st.sampled_from(WITHOUT_TERRAIN),
    },
)


@given(SETTINGS, st.lists(st.tuples(COORDINATE, COORDINATE), min_size=1, max_size=4))
def test_everything_stays_finite_and_in_bounds(settings, agents):
    env = gym.make("RelayFoV-v0", n_agents=len(agents), **settings).unwrapped
    env.action_space.seed(0)
    assert env.reset(seed=0, options={"agents": agents})[0] in env.observation_space
    for step in range(30):
        observation, reward, _, _, info = env.step(env.action_space.sample() * (step > 2))
        assert observation in env.observation_space
        assert np.isfinite(
            [reward, *info.values(), *env.relay_position, *env.agent_positions.flat]
        ).all()


def test_a_million_steps():
    env = gym.make("RelayFoVEvader-v0", duration=100_000, action_repeat=10_000, shield=True)
    env.reset(seed=0)
    for _ in range(100):
        observation, _, _, truncated, info = env.step([-1, 0.3] * 3)
        assert observation in env.observation_space
    assert truncated
    assert np.isfinite(list(info.values())).all()
    assert 1e5 < np.linalg.norm(env.unwrapped.relay_position) < 7e5


def test_a_thousand_agents(env_id):
    env = gym.make(env_id, n_agents=1000, shield=True)
    env.reset(seed=0)
    for _ in range(20):
        assert env.step(env.action_space.sample())[0] in env.observation_space
