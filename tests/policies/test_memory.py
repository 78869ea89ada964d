"""`evaluate` gives what the plain loop gives, whatever the policy remembers and wherever."""

import functools
import threading

import gymnasium as gym
import numpy as np
import pytest
import torch

import relay_gym
from relay_gym import InputError
from relay_gym.evaluation.match import Arena
from relay_gym.evaluation.replay import Replay

TUNED = relay_gym.load_policy("tuned")
SHORT = {"duration": 8}
SCRIPT = """
last = np.zeros(2)
def blend(action):
    global last
    last = 0.7 * last + 0.3 * action
    return last
def control(observation):
    return blend(TUNED(observation))
"""


class Smoothed:
    def __init__(self):
        self.last = np.zeros(2)

    def __call__(self, observation):
        self.last = 0.7 * self.last + 0.3 * TUNED(observation)
        return self.last


class Resetting(Smoothed):
    def __init__(self):
        self.last = np.full(2, 9.0)  # as after earlier use

    def reset(self):
        self.last = np.zeros(2)


class ResettingOtherwise(Smoothed):
    def reset(self, gains):
        raise AssertionError(gains)


class Locked(Resetting):
    def __init__(self):
        self.lock = threading.Lock()


class InTheClass:
    def reset(self):
        InTheClass.last = np.zeros(2)

    def __call__(self, observation):
        InTheClass.last = 0.7 * InTheClass.last + 0.3 * TUNED(observation)
        return InTheClass.last


class Batched(Smoothed):
    batched = True


class Subclass(relay_gym.Policy):
    name, role, observation_size, last = "mine", "direct", 17, 0.0

    def act(self, observations):
        self.last = 0.7 * self.last + 0.3 * TUNED(observations).astype(float)
        return self.last


class Module(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.weight = torch.nn.Parameter(torch.tensor(0.7, dtype=torch.float64))
        self.last = torch.zeros(2, dtype=torch.float64)

    @torch.no_grad()
    def forward(self, observation):
        self.last = self.weight * self.last + 0.3 * torch.tensor(TUNED(observation))
        return self.last.numpy()


def closure():
    last = np.zeros(2)

    def control(observation):
        nonlocal last
        last = 0.7 * last + 0.3 * TUNED(observation)
        return last

    return control


def in_globals(file="script.py"):
    namespace = {"__name__": "theirs", "np": np, "TUNED": TUNED}
    exec(compile(SCRIPT, file, "exec"), namespace)
    return namespace["control"]


def with_state(observation, state):
    state[0] = 0.7 * state[0] + 0.3 * TUNED(observation)
    return state[0]


KINDS = {
    **{
        kind.__name__: kind
        for kind in (Smoothed, Resetting, ResettingOtherwise, Batched, Subclass, Module)
    },
    "closure": closure,
    "globals": in_globals,
    "decorated": lambda: torch.no_grad()(closure()),
    "installed": lambda: in_globals("/lib/site-packages/theirs.py"),
    "method": lambda: Resetting().__call__,
    "partial": lambda: functools.partial(with_state, state=[np.zeros(2)]),
}


@functools.cache
def plain_loop(seed):
    env, controller = gym.make("RelayFoVDirect-v0", **SHORT), Smoothed()
    observation, _ = env.reset(seed=seed)
    effort = 0
    for _ in range(80):
        observation = env.step(controller(observation))[0]
        effort += 5 * np.hypot(*observation[-2:]) / 80
    return effort, complex(*env.unwrapped.relay_position)


@pytest.mark.parametrize(
    "make", [*KINDS.values(), Locked, InTheClass], ids=[*KINDS, "lock", "class"]
)
def test_each_episode_has_its_own_memory(make):
    policy = make()
    for _ in range(2):  # so the first leaves nothing behind
        found = relay_gym.evaluate({"m": policy}, episodes=4, role="direct", **SHORT)["m"].episodes
        assert found["effort"] == pytest.approx([plain_loop(k)[0] for k in range(4)], abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_so_it_has_as_an_opponent_through_resets_and_in_a_replay(kind):
    ends = []
    for make in (KINDS[kind], Resetting):
        envs = gym.make_vec("RelayFoVEvader-v0", 3, opponent=make(), duration=2)
        envs.reset(seed=0)
        envs.step(np.ones((3, 6)))
        envs.reset(options={"reset_mask": np.array([False, True, False])})
        ends.append([envs.step(np.ones((3, 6)))[0] for _ in range(8)])
    np.testing.assert_allclose(*ends, atol=1e-5)
    replay = Replay(KINDS[kind](), Arena(relay_gym.Scenario(**SHORT)), 0, role="direct")
    replay.at(3)
    replay.restart(2)
    assert replay.at(8).relay == pytest.approx(plain_loop(2)[1], abs=1e-3)


def test_a_batch_of_remembering_opponents_is_its_single_environments():
    native, sync = (
        gym.make_vec("RelayFoVEvader-v0", 3, mode, opponent=Resetting(), duration=2)
        for mode in ("vector_entry_point", "sync")
    )
    native.reset(seed=0), sync.reset(seed=0)
    for _ in range(12):
        assert np.array_equal(native.step(np.ones((3, 6)))[0], sync.step(np.ones((3, 6)))[0])


def test_the_planner_tries_its_plans_on_copies_of_the_memory():
    keywords = {"opponent": "plan-ram", "plan_effort": 0.05, "duration": 4, "role": "direct"}
    one, other = (
        relay_gym.evaluate({"m": make()}, episodes=2, **keywords) for make in (closure, Subclass)
    )
    assert one["m"].episodes["effort"] == pytest.approx(other["m"].episodes["effort"], abs=1e-3)


@pytest.mark.parametrize(
    ("make", "message"), [(Locked, "lock, which cannot"), (InTheClass, "in a class")]
)
def test_a_batch_refuses_what_cannot_be_copied(make, message):
    with pytest.raises(InputError, match=message):
        envs = gym.make_vec("RelayFoVEvader-v0", 2, opponent=make())
        envs.reset(seed=0)
        envs.step(np.ones((2, 6)))


def test_a_memory_that_can_be_neither_copied_nor_reset_is_refused():
    locked, steps = Smoothed(), ([k % 2, 0] for k in range(10**6))
    locked.lock = threading.Lock()
    for policy in (locked, lambda _: next(steps)):
        with pytest.raises(InputError, match=r"give it a reset\(\)"):
            relay_gym.evaluate([policy], episodes=2)


def test_a_policy_that_reads_another_environment_is_refused():
    env = gym.make("RelayFoV-v0").unwrapped
    with pytest.raises(InputError, match="agent_positions"):
        relay_gym.evaluate([lambda _: env.agent_positions[0] / 99], episodes=2)


def test_a_stateless_policy_gets_the_whole_batch():
    class Wide(Subclass):
        lock = threading.Lock()

        def act(self, observations):
            assert len(observations) == 50
            return TUNED(observations)

    table = relay_gym.evaluate(["tuned", Wide()], episodes=50)
    assert table["mine"].differences["return"].mean == 0


def test_episodes_share_a_random_generator_and_so_differ():
    rng = np.random.default_rng(0)
    table = relay_gym.evaluate({"m": lambda _: rng.uniform(-1, 1, 2)}, episodes=5, role="direct")
    assert len(set(table["m"].episodes["effort"])) == 5


@pytest.mark.parametrize(
    "spoil", [lambda o: np.full((len(o), 2), np.nan), lambda o: o[0, :2], lambda o: o[:, :1]]
)
def test_every_policys_actions_are_checked(spoil):
    class Bad(Subclass):
        def act(self, observations):
            return spoil(observations)

    for attempt in (lambda: relay_gym.evaluate(Bad(), episodes=2), lambda: Bad()(np.zeros(17))):
        with pytest.raises(InputError, match="The action from 'mine'"):
            attempt()
