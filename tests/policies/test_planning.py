"""`follow`, `+mpc` and `bind_env`."""

import gymnasium as gym
import numpy as np
import pytest

import relay_gym
from relay_gym import InputError, evaluate

BRIEF = {"scenario": "town", "duration": 4}
PLANNER = "follow+mpc+shield"


def efforts(policy, **given):
    (result,) = evaluate(policy, **BRIEF | given).policies.values()
    return result.episodes["effort"]


def test_follow_holds_where_orbit_fails_and_evaluate_says_so():
    table = evaluate(["orbit", "follow"], scenario="town", tilt_deg=80, episodes=100)
    orbit, follow = (table[x].estimates["fov_retention"].mean for x in ("orbit", "follow"))
    assert orbit < 0.5 < 0.85 < follow
    assert (
        [n for n in table.notes if PLANNER in n]
        == [n for n in table.notes if "orbit was fitted to tilt_deg=45" in n]
        != []
    )
    assert evaluate(["orbit", "town+shield"], **BRIEF, episodes=2).notes == []
    assert "relay-gym tune" in evaluate("tuned", scenario="drone", episodes=2).notes[-1]


def test_planning_beats_its_base_and_never_collides():
    table = evaluate(["follow+shield", PLANNER], scenario="town", episodes=60)
    assert table[PLANNER].differences["fov_retention"].mean > 0.03
    assert table[PLANNER].estimates["collided"].mean == 0


def test_a_score_is_the_same_in_any_batch_and_in_the_users_own_loop(replay_of):
    together = efforts(PLANNER, episodes=5)
    assert together[3] == efforts(PLANNER, episodes=1, seed=3)[0]
    assert not np.allclose(together, efforts("follow+shield", episodes=5))
    assert not np.allclose(together, efforts(PLANNER, episodes=5, mpc_effort=0.3))

    env = gym.make("RelayFoV3DDirect-v0", shield=True, county="test", **BRIEF)
    policy = relay_gym.load_policy(PLANNER, env)
    replay = replay_of(PLANNER, scenario=env.unwrapped.scenario)
    for seed in range(2):  # with no reset of the policy between them
        seen = env.reset(seed=seed)[0]
        for _ in range(40):
            seen = env.step(policy(seen))[0]
        replay.restart(seed)
        assert np.array_equal(env.unwrapped.relay_position, replay.at(4).relay)


def test_it_improves_a_batched_function_and_plays_over_tracks():
    def hover(seen):
        return np.zeros((len(seen), 4))

    hover.batched = True
    walk = {k: np.array([[t, 2.5 * t, k] for t in range(60)]) for k in range(3)}
    policies = {
        "hover": hover,
        "mpc": relay_gym.load_policy(hover, "town", role="direct", mpc=True),
    }
    table = evaluate(
        policies, scenario="town", terrain="flat", tracks=walk, role="direct", episodes=6
    )
    assert table["hover"].estimates["fov_retention"].mean < 0.7
    assert table["mpc"].estimates["fov_retention"].mean > 0.9


def test_a_pilot_plans_as_an_episode_does():
    env = gym.make("RelayFoV3DDirect-v0", shield=True, county="test").unwrapped
    policy, seen = relay_gym.load_policy(PLANNER, env), env.reset(seed=3)[0]
    pilots = [relay_gym.Pilot(x, "town", terrain=env.terrain) for x in (PLANNER, "follow+shield")]
    gaps = []
    for _ in range(30):
        planned, plain = (pilot.step(**env.measurements)[3] / 60 for pilot in pilots)
        seen = env.step(action := policy(seen))[0]
        gaps.append(np.abs([planned - action[3], plain - action[3]]))
    assert np.max(gaps, axis=0)[0] < 1e-3 < 0.01 < np.max(gaps, axis=0)[1]
    assert pilots[0].status == "ok"


def test_an_attacker_plans_against_the_base_and_the_results_say_so():
    table = evaluate(PLANNER, **BRIEF, opponent="plan-escape", episodes=2, plan_effort=0.1)
    assert "planned against follow," in table.notes[0]


class Oracle:
    role = "direct"

    def __init__(self):
        self.calls, self.places = [], set()

    def bind_env(self, env):
        self.env = env
        self.calls.append("bind")

    def reset(self):
        self.calls.append("reset")

    def __call__(self, observation):
        assert np.array_equal(observation, self.env.last_observation)
        self.places.add(tuple(self.env.relay_position))
        return [0.5, 0, 0, 0]


def test_a_controller_is_handed_the_world_that_it_plays():
    table = evaluate(oracle := Oracle(), **BRIEF, episodes=2)
    assert (oracle.calls, len(oracle.places)) == (["bind", "reset", "reset"], 80)
    assert "bind_env" in table.notes[0]
    env = gym.make("RelayFoV3DDirect-v0")
    relay_gym.load_policy(oracle, env)
    env.reset(seed=4)
    assert np.array_equal(oracle.env.unwrapped.agent_positions, env.unwrapped.agent_positions)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: evaluate("tuned+mpc"), "no map"),
        (lambda: evaluate("bearing+mpc", scenario="space"), "flyers"),
        (lambda: evaluate(PLANNER, **BRIEF, mpc_effort=1e6), "mpc_effort"),
        (lambda: relay_gym.load_policy(Oracle(), "town", mpc=True), "no memory"),
        (lambda: relay_gym.load_policy("town+mpc")(np.zeros(58)), "needs its environment"),
        (lambda: relay_gym.load_policy("hider+mpc"), "drives the agents"),
        (lambda: evaluate(Oracle(), **BRIEF, opponent="plan-ram"), "bind_env"),
        (lambda: evaluate(np.tanh, wrapper=gym.Wrapper, opponent="plan-ram"), "wrapper="),
    ],
)
def test_what_cannot_be_honest_is_refused(call, named):
    with pytest.raises(InputError, match=named):
        call()
