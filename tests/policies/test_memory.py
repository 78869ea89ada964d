"""One episode at a time plays the user's own object, and many at once play its clones."""

import copy
import functools
import gc
import io
import pickle
import random
import threading

import gymnasium as gym
import numpy as np
import pytest
import torch

import relay_gym
from relay_gym import InputError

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


class Locked(Resetting):
    def __init__(self):
        self.lock = threading.Lock()


class InTheClass:
    def reset(self):
        InTheClass.last = np.zeros(2)

    def __call__(self, observation):
        InTheClass.last = 0.7 * InTheClass.last + 0.3 * TUNED(observation)
        return InTheClass.last


class Batched(Resetting):
    batched = True


class Viewing(Resetting):
    """Writes through one array, and reads through another that shares its memory."""

    def __init__(self):
        self.both = np.zeros(4)
        self.half = self.both[2:]

    last = property(lambda self: self.both[2:], lambda self, new: np.copyto(self.half, new))


class Cloning(Locked):
    def clone(self):
        twin = Cloning()
        twin.last = getattr(self, "last", None)
        return twin


class Port(io.RawIOBase):
    closings = 0

    def close(self):
        Port.closings += 1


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
    **{kind.__name__: kind for kind in (Smoothed, Resetting, Batched, Viewing, Subclass, Module)},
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


def own_loop(controller, episodes):
    env, efforts = gym.make("RelayFoVDirect-v0", **SHORT), np.zeros(episodes)
    for seed in range(episodes):
        observation, _ = env.reset(seed=seed)
        for _ in range(80):
            observation = env.step(controller(observation))[0]
            efforts[seed] += 5 * np.hypot(*observation[-2:]) / 80
    return efforts


@pytest.mark.parametrize(
    "make", [*KINDS.values(), Locked, InTheClass], ids=[*KINDS, "lock", "class"]
)
def test_evaluate_is_the_users_own_loop_and_says_when_memory_carries_on(make):
    policy = make()
    table = relay_gym.evaluate({"m": policy}, episodes=4, role="direct", **SHORT)
    owner = getattr(policy, "__self__", policy)
    if isinstance(owner, Resetting | InTheClass):
        expected, notes = [plain_loop(k)[0] for k in range(4)], 0
    else:
        expected, notes = own_loop(make(), 4), 1
    assert table["m"].episodes["effort"] == pytest.approx(expected, abs=1e-4)
    assert ["m has no reset()" in note for note in table.notes] == [True] * notes


def test_a_plain_function_gets_no_note():
    assert relay_gym.evaluate(lambda seen: np.tanh(seen[:2]), episodes=1, **SHORT).notes == []


class Logging:
    def __init__(self, size=2):
        self.log, self.port, self.size = [], Port(), size

    def reset(self):
        self.log.append("reset")

    def __call__(self, observation):
        self.log.append("act")
        return np.zeros(self.size)


def test_the_own_object_plays_and_nothing_of_it_is_closed(tmp_path):
    relay, agents, closings = Logging(), Logging(6), Port.closings
    relay_gym.evaluate(["bearing", relay], opponent=agents, episodes=3, duration=1)
    assert relay.log == ["reset", *["act"] * 10] * 3
    assert agents.log == ["reset", "act", "act"] * 6
    env = gym.make("RelayFoV-v0", opponent=agents)
    env.reset(seed=0), env.step([0, 0])
    assert env.spec.kwargs["opponent"] is agents
    assert agents.log[18:] == ["reset", "act"]
    with pytest.raises(InputError, match=r"holds a Port.*clone\(\)"):
        gym.make_vec("RelayFoV-v0", 2, opponent=agents)
    relay.log.clear()
    pilot = relay_gym.Pilot(relay)
    pilot.step(0.0, [0.0], [9.0], [0, 0])
    assert relay.log == ["reset", "act"]
    gc.collect()
    assert Port.closings == closings


@pytest.mark.parametrize("kind", KINDS)
def test_each_world_of_a_batch_has_a_memory_for_each_episode(kind):
    ends = []
    for make in (KINDS[kind], Resetting):
        envs = gym.make_vec("RelayFoVEvader-v0", 3, opponent=make(), duration=2)
        envs.reset(seed=0)
        envs.step(np.ones((3, 6)))
        envs.reset(options={"reset_mask": np.array([False, True, False])})
        ends.append([envs.step(np.ones((3, 6)))[0] for _ in range(8)])
    np.testing.assert_allclose(*ends, atol=1e-5)


def test_a_replay_resets_it(replay_of):
    replay = replay_of(Locked(), scenario=relay_gym.Scenario(**SHORT), role="direct")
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
    one, *others = (
        relay_gym.evaluate({"m": make()}, episodes=2, **keywords)["m"].episodes["effort"]
        for make in (closure, Subclass, Viewing, Cloning)
    )
    np.testing.assert_allclose(others, [one] * 3, atol=1e-3)


class Tabled:
    def __init__(self):
        self.table = np.zeros(200_000)

    def __call__(self, observation):
        self.table[0] += 1
        return [0, 0]


@pytest.mark.parametrize("make", [Logging, Tabled, lambda: lambda _, s=(x for x in [1]): next(s)])
def test_a_batch_refuses_what_cannot_be_copied(make):
    with pytest.raises(InputError, match=r"clone\(\)"):
        envs = gym.make_vec("RelayFoVEvader-v0", 2, opponent=make())
        envs.reset(seed=0)
        envs.step(np.ones((2, 6)))


@pytest.mark.parametrize("make", [closure, in_globals, Viewing, Batched, lambda: TUNED.__call__])
@pytest.mark.parametrize("count", [1, 2])
def test_a_batch_pickles_and_copies_in_mid_episode(make, count):
    envs, ones = gym.make_vec("RelayFoVEvader-v0", count, opponent=make()), np.ones((count, 6))
    envs.reset(seed=0), envs.step(ones)
    twins = copy.deepcopy(envs), pickle.loads(pickle.dumps(envs))
    *ahead, real = ([each.step(ones)[0] for _ in range(4)] for each in (*twins, envs))
    assert np.array_equal(ahead, [real] * 2)


def drawing(kind):
    space = gym.spaces.Box(-1, 1, (2,), seed=0)
    numpy, legacy, plain = np.random.default_rng(0), np.random.RandomState(0), random.Random(0)
    generator = torch.Generator().manual_seed(0)
    return {
        "space": lambda _: space.sample(),
        "numpy": lambda _: numpy.uniform(-1, 1, 2),
        "legacy": lambda _: legacy.uniform(-1, 1, 2),
        "plain": lambda _: [plain.random(), plain.random()],
        "torch": lambda _: torch.rand(2, generator=generator).numpy(),
    }[kind]


@pytest.mark.parametrize("kind", ["space", "numpy", "legacy", "plain", "torch"])
def test_no_two_worlds_or_episodes_repeat_their_draws(kind):
    def flown():
        envs, ends = gym.make_vec("RelayFoVEvader-v0", 3, opponent=drawing(kind)), []
        for _ in range(2):
            envs.reset(seed=[0] * 3), envs.step(np.zeros((3, 6)))
            ends += envs.unwrapped.relay_position.tolist()
        return ends

    assert len(np.unique(flown(), axis=0)) == 6
    assert flown() == flown()


def test_a_policy_that_holds_another_environment_is_told_so():
    env = gym.make("RelayFoV-v0").unwrapped
    notes = relay_gym.evaluate([lambda _: env.agent_positions[0] / 99], episodes=1, **SHORT).notes
    assert "holds an environment" in notes[-1]


def test_a_batched_policy_gets_the_whole_batch():
    class Wide(Subclass):
        lock, batched = threading.Lock(), True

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


def test_copies_share_a_lock_and_keep_their_own_memory():
    locked, plain = (
        gym.make_vec("RelayFoVEvader-v0", 2, opponent=x()) for x in (Locked, Resetting)
    )
    locked.reset(seed=0), plain.reset(seed=0)
    for _ in range(5):
        assert np.array_equal(locked.step(np.ones((2, 6)))[0], plain.step(np.ones((2, 6)))[0])


def test_an_opponent_with_no_memory_may_log_to_a_file(tmp_path):
    with (tmp_path / "log").open("w") as log:

        def opponent(_):
            log.write("x")
            return np.ones(6)

        with pytest.warns(relay_gym.ScenarioWarning, match="share its TextIOWrapper"):
            envs = gym.make_vec("RelayFoV-v0", 3, opponent=opponent)
        envs.reset(seed=0), envs.step(np.zeros((3, 2)))
    assert (tmp_path / "log").read_text() == "xxx"
