import gymnasium as gym
import numpy as np
import pytest
import torch

import relay_gym
from relay_gym.envs.game import Game
from relay_gym.training.batch import TrainingBatch
from relay_gym.training.mirror import reflection_of
from relay_gym.training.models import model_for
from relay_gym.training.run import Run

QUIET = {"bearing_noise_deg": 0, "link_noise": 0, "heading_deg": 0, "behaviour": "ram"}
FLIP = np.array([1, -1, 1, -1])


def mirrored(observations, names):
    order, signs = (part.numpy() for part in reflection_of(names))
    return observations[..., order] * signs


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_mirrored_world_gives_the_reflected_observation(dimensions):
    heights = np.zeros((200, 200))
    heights[106:130, 90:120], heights[70:91, 104:112] = 14, 9
    starts = {"relay": [-20, 2.3, 25], "agents": [[0.3, 3.2, 1.5], [4.4, -5.7, 1.5]]}
    flights = []
    for side in (1, -1):
        flip = np.array([1, side, 1, side])
        name, more = "RelayFoVDirect-v0", {}
        if dimensions == 3:
            name, more = "RelayFoV3DDirect-v0", {"terrain": (heights[::side], 1)}
        env = gym.make(name, n_agents=2, **QUIET, **more).unwrapped
        options = {key: (np.array(at) * flip[:3])[..., :dimensions] for key, at in starts.items()}
        env.reset(seed=0, options=options)
        action = (np.array([0.1, 0.3, 0.1, -0.2]) * flip)[: env.action_space.shape[0]]
        flights.append(np.array([env.step(action)[0] for _ in range(40)]))
    assert np.abs(flights[0] - flights[1]).max() > 0.5
    np.testing.assert_allclose(mirrored(flights[0], env.observation_names), flights[1], atol=0.01)


@pytest.mark.parametrize("optimiser", ["adam", "soap"])
def test_a_mirrored_network_stays_so_as_it_learns(tmp_path, optimiser):
    scenario = relay_gym.load_scenario("town", duration=2)
    recipe = {"num_envs": 8, "hidden": (16, 9), "optimiser": optimiser}
    run = Run.planned(tmp_path / "run", recipe, scenario).create()
    model, names = model_for(run), gym.make("RelayFoV3D-v0").unwrapped.observation_names
    seen = np.random.default_rng(0).normal(size=(20, len(names))).astype("f4")

    def answers(observations):
        with torch.no_grad():
            actions, values, _ = model.policy(torch.from_numpy(observations), deterministic=True)
        return actions.numpy(), values.numpy()

    before = answers(seen)[0]
    model.learn(1000)
    (actions, values), (twins, twin_values) = answers(seen), answers(mirrored(seen, names))
    assert np.abs(actions - before).max() > 0.01
    np.testing.assert_allclose(actions * FLIP, twins, atol=1e-5)
    np.testing.assert_allclose(values, twin_values, atol=1e-5)


def test_a_held_action_earns_what_its_steps_do():
    scenario, action = relay_gym.load_scenario(duration=1, effort_weight=1), np.float32([1, 0.5])
    env, batch = gym.make("RelayFoV-v0", scenario=scenario), Game("residual", scenario)
    batch = TrainingBatch([batch], hold=4)
    env.reset(seed=5)
    batch.seed(5)
    batch.reset()
    rewards = [env.step(action)[1] for _ in range(10)]
    held = [batch.step(action[None])[1:3] for _ in range(3)]
    assert [reward[0] for reward, _ in held] == pytest.approx(np.add.reduceat(rewards, [0, 4, 8]))
    assert [ended[0] for _, ended in held] == [False, False, True]


def test_steps_are_the_environments_however_long_an_action_is_held(cli, tmp_path):
    flags = "--hold 5 --rollout 10 --steps 400 --num-envs 4 --duration 2 --checkpoints 2 --out run"
    assert cli("train", *flags.split())[0] == 0
    assert [point["steps"] for point in Run.open(tmp_path / "run").curve()] == [0, 200, 400]
    status, _, errors = cli("train", "--mirror", True, "--start-from", "run", "--out", "next")
    assert (status, "mirror=False" in errors) == (2, True)
    assert "mirror is for a relay" in cli("train", "--mirror", True, "--role", "evader")[2]
