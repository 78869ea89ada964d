import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import relay_gym

ERRORS = {"wind": 1, "dead_time": 0.15, "yaw_error_deg": 2, "dropout": 0.1}
pytestmark = pytest.mark.filterwarnings("ignore")


def jittery():
    draws = np.random.default_rng(0)
    return lambda _: draws.uniform(-1, 1, 6)


WORLDS = [
    ("RelayFoV-v0", lambda: {"scenario": "outdoor", "shield": True, "observe": ["agents"]}),
    ("RelayFoV-v0", lambda: {"opponent": jittery()}),
    ("RelayFoVEvader-v0", lambda: {"opponent": "tuned"}),
    ("RelayFoV3D-v0", lambda: {"scenario": "space", "delay": 0.25, "bearing_noise_deg": 1}),
    ("RelayFoV3D-v0", lambda: {"randomize": {"lag": (0.2, 0.6)}, "opponent": "hider", **ERRORS}),
]


def under_way(name, **given):
    env = gym.make(name, **given).unwrapped
    action = np.full(env.action_space.shape, 0.2)
    env.reset(seed=1)
    for _ in range(7):
        env.step(action)
    return env, action


@pytest.mark.parametrize(("name", "given"), WORLDS)
def test_a_fork_steps_as_the_original_does_and_leaves_it_alone(name, given):
    (env, action), (untouched, _) = (under_way(name, **given()) for _ in range(2))
    copies, seeded, again = env.fork(35), env.fork(35, seed=0), env.fork(35, seed=0)
    for _ in range(40):
        forked, other, same = (
            envs.step(np.tile(action, (35, 1))) for envs in (copies, seeded, again)
        )
        own, expected = env.step(action), untouched.step(action)
        assert data_equivalence(own, expected, exact=True)
        for rows, alone in zip(
            *(x[0].values() if isinstance(x[0], dict) else [x[0]] for x in (forked, own)),
            strict=True,
        ):
            assert (rows == alone).all()
        assert (forked[1] == own[1]).all()
        assert data_equivalence(other[0], same[0], exact=True)
    assert len(np.unique(seeded.relay_position, axis=0)) == 35


def test_a_batch_forks_each_of_its_worlds():
    envs = gym.make_vec("RelayFoV-v0", 4, opponent=["ram", "evader"])
    envs.reset(seed=0)
    copies = envs.fork(3)
    for _ in range(20):
        assert np.array_equal(
            copies.step(np.ones((12, 2)))[0], envs.step(np.ones((4, 2)))[0].repeat(3, 0)
        )


def test_worlds_that_differ_only_in_what_the_relay_cannot_know_imagine_the_same():
    heights = np.zeros((200, 200))
    heights[60:140, 100:104] = 14
    imagined = []
    # The first walker is seen, and stands still. The second is behind the wall, and the link that
    # would tell how far is left out. Its place, its plans and every random draw differ.
    for seed, y, behaviour in ((0, -3, "hide"), (5, 6, "weave")):
        env = gym.make(
            "RelayFoV3DDirect-v0", terrain=(heights, 1), n_agents=2, behaviour=["still", behaviour],
            bearing_noise_deg=0, link_range=np.inf, team_radius=np.inf, agent_speed=0.5,
            observe=["summary", "state", "camera"],
        ).unwrapped  # fmt: skip
        starts = {"relay": [-30, 0, 25], "agents": [[-5, 0, 1.5], [7, y, 1.5]], "heading_deg": 0}
        env.reset(seed=seed, options=starts)
        assert not any(env.step([0, 0.1, 0, 0])[4]["all_in_view"] for _ in range(12))
        worlds = env.imagine(40, seed=3)
        steps = [worlds.last_observation, worlds.agent_positions]
        steps += [worlds.step(np.full((40, 4), 0.1)) for _ in range(40)]
        imagined.append((*steps, worlds.agent_positions))
    assert data_equivalence(*imagined, exact=True)
    assert len(np.unique(imagined[0][-1], axis=0)) > 30


def test_imagining_reads_none_of_the_truth():
    """Every field that is not the relay's own is spoiled, and so are the true constants."""
    env, _ = under_way(
        "RelayFoV3D-v0", randomize={"lag": (0.2, 0.6), "agent_speed": (2, 4)}, **ERRORS
    )
    spoiled = copy.deepcopy(env)
    simulator = spoiled._game.simulator
    for name in (
        "key",
        "position",
        "velocity",
        "previous",
        "heading",
        "refuge",
        "behaviour",
        "aim",
        "redraw_step",
        "recalled",
        "reading",
        "missed",
        "clear",
        "in_view",
        "sighted",
    ):
        simulator.teams.put(name, 1)
    for name in ("key", "seed", "centroid", "yaw_error", "looking", "weather.wind", "step"):
        simulator.worlds.put(name, 1)
    simulator.delay_lines[...], simulator.true.blocks["lag"] = 0, 9
    ends = []
    for worlds in (env.imagine(8, seed=1), spoiled.imagine(8, seed=1)):
        ends.append([worlds.step(np.zeros((8, 4))) for _ in range(40)])
    assert data_equivalence(*ends, exact=True)


def test_imagined_worlds_agree_with_what_was_sensed():
    envs = gym.make_vec("RelayFoV3D-v0", 64, shield=True, county="test")
    policy, seen = relay_gym.load_policy("town", envs), envs.reset(seed=0)[0]
    for _ in range(80):
        seen = envs.step(policy(seen))[0]
    worlds, in_view = envs.imagine(5, seed=0), envs.measurements["in_view"].repeat(5, 0)
    assert np.array_equal(worlds.last_observation, seen.repeat(5, 0))
    assert np.array_equal(worlds.relay_position, envs.relay_position.repeat(5, 0))
    errors = np.linalg.norm(worlds.agent_positions - envs.agent_positions.repeat(5, 0), axis=2)
    assert np.median(errors[in_view]) < 1.5 < np.median(errors[~in_view])
    for terrain, team in zip(worlds.terrain, worlds.agent_positions, strict=True):
        assert terrain.walkable(*team.T[:2]).all()
        assert team[:, 2] == pytest.approx(terrain.height(*team.T[:2]) + 1.5)
    dreamt = worlds.step(policy(seen).repeat(5, 0))[4]["all_in_view"]
    assert np.mean(dreamt == envs.step(policy(seen))[4]["all_in_view"].repeat(5)) > 0.9


@pytest.mark.parametrize(
    ("name", "given"),
    [("RelayFoV-v0", {}), ("RelayFoV3D-v0", {"scenario": "space"}), ("RelayFoV3DEvader-v0", {})],
)
def test_imagine_is_for_a_relay_over_walkers(name, given):
    env, _ = under_way(name, **given)
    with pytest.raises(relay_gym.InputError, match="imagine"):
        env.imagine(4)
    with pytest.raises(relay_gym.InputError, match="count"):
        env.fork(0)
