"""Every pair of features, in every interface, agrees with the plain way of doing the same thing,
or is refused in words that name both.

The plain way is one environment for each key, stepped by hand, with the sums and the wrappers'
work done in NumPy.
"""

import itertools
import math

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import relay_gym

KEYS = ("summary", "agents", "map", "camera", "state")
IMAGES = {"map": (36, 36), "camera": (36, 40)}
SPEED = relay_gym.Metric("speed", lambda x: np.linalg.norm(x.relay_velocity, axis=1), weight=-0.1)
SETTINGS = {
    "hold": {"hold": 2},
    "randomize": {"randomize": {"tilt_deg": (40, 60), "lag": (0.3, 0.5)}},
    "reward_terms": {"reward_terms": True},
    "metrics": {"metrics": [SPEED]},
    "radio": {"scenario": "uplink"},
    "shield": {"shield": True},
}
WRAPPERS = ("flatten", "normalise", "stack")
FEATURES = (*KEYS, *SETTINGS, "mpc", "fork", "imagine", *WRAPPERS)
SEED, STEPS, BRANCH, EFFORT = 3, 4, 2, 0.1

pytestmark = pytest.mark.filterwarnings("ignore")


def first(part):
    return {k: first(x) for k, x in part.items()} if isinstance(part, dict) else part[0]


class Single:
    make = staticmethod(relay_gym.RelayEnv)

    def __init__(self, env=None, **keywords):
        self.env = self.world = env or self.make(**keywords)

    def reset(self):
        self.seen = self.env.reset(seed=SEED)[0]

    def step(self, action):
        self.seen, reward, _, _, info = self.env.step(action)
        return reward, info

    def begin_next(self, action):
        self.seen = self.env.reset()[0]

    def one(self, part):
        return part


class Batch(Single):
    """Its first world is the one compared."""

    make = staticmethod(lambda **keywords: relay_gym.RelayVectorEnv(2, **keywords))
    one = staticmethod(first)

    def step(self, action):
        self.seen, rewards, _, _, info = self.env.step(np.tile(action, (self.env.num_envs, 1)))
        return rewards[0], first(info)

    def begin_next(self, action):
        assert self.step(action)[0] == 0

    @classmethod
    def around(cls, envs):
        batch = cls(envs)
        batch.seen = envs.last_observation
        return batch


class Sb3(Batch):
    make = staticmethod(lambda **keywords: relay_gym.RelayVecEnv(2, **keywords))

    def reset(self):
        self.env.seed(SEED)
        self.seen, self.world = self.env.reset(), self.env.batch

    def step(self, action):
        self.seen, rewards, _, infos = self.env.step(np.tile(action, (2, 1)))
        return rewards[0], infos[0]

    def begin_next(self, action):
        """It did so in the last step."""


class PettingZoo(Single):
    make = staticmethod(relay_gym.parallel_env)

    def reset(self):
        self.seen = self.env.reset(seed=SEED)[0]["relay"]

    def step(self, action):
        actions = dict.fromkeys(self.env.agents, np.zeros(2)) | {"relay": action}
        seen, rewards, _, _, infos = self.env.step(actions)
        self.seen = seen["relay"]
        return rewards["relay"], infos["relay"]

    def begin_next(self, action):
        self.seen = self.env.reset()[0]["relay"]


def observing(keys):
    sizes = {key: size for key, size in IMAGES.items() if key in keys}
    return {"observe": list(keys), "image_sizes": sizes} if keys else {}


class Plain:
    def __init__(self, keys, hold, world):
        self.hold = hold
        self.parts = {key: Single(**observing([key]), **world) for key in keys}
        self.parts[None] = Single(**world)
        for part in self.parts.values():
            part.reset()

    @property
    def seen(self):
        own = {key: part.one(part.seen) for key, part in self.parts.items()}
        return {key: own[key][key] for key in own if key} or own[None]

    def step(self, action):
        """Gives the reward, and the relay's speed at each step."""
        earned, speeds = 0.0, []
        for _ in range(self.hold):
            *_, (reward, info) = (part.step(action) for part in self.parts.values())
            earned, speeds = earned + reward, [*speeds, info.get("speed", 0)]
        return earned, speeds

    def imagine(self):
        self.parts = {k: Batch.around(x.world.imagine(2, seed=5)) for k, x in self.parts.items()}


class ByHand:
    """A model behind the wrappers of `pair`, and their work done again on a batch."""

    role, batched = "direct", True

    def __init__(self, pair, keys, world):
        self.pair, self.last = pair, None
        self.wrapper = gym.wrappers.FlattenObservation if "flatten" in pair else None
        env = relay_gym.RelayEnv(**observing(keys), **world)
        envs = DummyVecEnv([lambda: self.wrapper(env) if self.wrapper else env])
        is_dict = bool(keys) and not self.wrapper
        if "normalise" in pair:
            vectors = [key for key in keys if key not in IMAGES] if is_dict else None
            envs = self.norm = VecNormalize(envs, norm_obs_keys=vectors)
        envs = VecFrameStack(envs, 2) if "stack" in pair else envs
        self.model = PPO("MultiInputPolicy" if is_dict else "MlpPolicy", envs, n_steps=2, seed=0)
        torch.nn.init.normal_(self.model.policy.action_net.weight, std=0.3)
        envs.seed(0)
        envs.reset()
        for _ in range(3):
            envs.step(np.full((1, 4), 0.5))

    def __call__(self, seen):
        if self.wrapper and isinstance(seen, dict):
            seen = np.hstack([seen[key].reshape(len(seen[key]), -1) for key in sorted(seen)])
        seen = self.norm.normalize_obs(seen) if "normalise" in self.pair else seen
        if "stack" in self.pair:
            last = self.last if self.last is not None else each(np.zeros_like, seen)
            self.last, seen = seen, each(lambda *two: np.concatenate(two, -1), last, seen)
        return self.model.predict(seen, deterministic=True)[0]


def each(work, *seen):
    if isinstance(seen[0], dict):
        return {key: work(*(x[key] for x in seen)) for key in seen[0]}
    return work(*seen)


def policies(pair, keys, world, env):
    """Ours for `env`, and the plain one with the environment that it plans in, if it does."""
    plans = {"mpc": "mpc" in pair, "mpc_effort": EFFORT}
    by_hand = ByHand(pair, keys, world) if set(WRAPPERS) & set(pair) else None
    given = {"policy": by_hand.model, "wrapper": by_hand.wrapper} if by_hand else {}
    ours = relay_gym.load_policy(env=env, **{"policy": "follow"} | given | plans)
    if by_hand and "mpc" not in pair:
        return ours, lambda seen: by_hand(each(lambda x: x[None], seen))[0], None
    stage = Single(**observing(keys if by_hand else ()), **world)
    stage.reset()
    return ours, relay_gym.load_policy(by_hand or "follow", stage.env, **plans), stage


def compare(pair, interface):
    keys = [key for key in KEYS if key in pair]
    acts = bool({"mpc", *WRAPPERS} & set(pair))
    keys = sorted({*keys, "summary"}) if keys and acts else keys
    world = {"scenario": "town", "role": "direct"}
    world |= {"behaviour": "still"} if interface is PettingZoo else {}
    world |= {k: v for name in pair for k, v in SETTINGS.get(name, {}).items()}
    tried = interface(**observing(keys), **world)
    hold = world.pop("hold", 1)
    world.pop("reward_terms", None)
    unpaid = {"metrics": [relay_gym.Metric("speed", SPEED.measure)]} if "metrics" in pair else {}
    plain, random = Plain(keys, hold, world | unpaid), np.random.default_rng(0)
    tried.reset()
    ours, theirs, stage = policies(pair, keys, world, tried.env) if acts else [None] * 3
    for step in range(STEPS):
        if step == BRANCH and "fork" in pair:
            tried = Batch.around(tried.world.fork(2))
        if step == BRANCH and "imagine" in pair:
            tried = Batch.around(tried.world.imagine(2, seed=5))
            plain.imagine()
        each(np.testing.assert_array_equal, tried.one(tried.seen), plain.seen)
        action = random.uniform(-1, 1, 4)
        if acts and (step < BRANCH or not {"fork", "imagine"} & set(pair)):
            action = tried.one(ours(tried.seen))
            assert action == pytest.approx(theirs(stage.seen if stage else plain.seen), abs=1e-3)
        reward, info = tried.step(action)
        earned, speeds = plain.step(action)
        for _ in range(hold if stage else 0):
            stage.step(action)
        assert reward == pytest.approx(earned + SPEED.weight * sum(speeds), abs=1e-5)
        assert info.get("speed", 0) == pytest.approx(np.mean(speeds))
        if "reward_terms" in pair:
            terms = [x for name, x in info["reward_terms"].items() if name[0] != "_"]
            assert sum(terms) == pytest.approx(reward, abs=1e-5)


@pytest.mark.parametrize("interface", [Single, Batch, Sb3, PettingZoo])
@pytest.mark.parametrize("pair", list(itertools.combinations(FEATURES, 2)), ids="+".join)
def test_a_pair(pair, interface):
    if pair == ("mpc", "stack"):
        named = r"\+mpc.*frame stack"
    elif interface is PettingZoo and (lacking := {"mpc", "fork", "imagine"} & set(pair)):
        named = rf"(?=.*PettingZoo)(?=.*({'|'.join(lacking)}))"
    else:
        return compare(pair, interface)
    with pytest.raises(relay_gym.InputError, match=named):
        compare(pair, interface)
    return None


@pytest.mark.parametrize("interface", [Single, Batch, Sb3, PettingZoo])
@pytest.mark.parametrize("pair", list(itertools.combinations((*KEYS, *SETTINGS), 2)), ids="+".join)
def test_a_pair_past_an_episodes_end(pair, interface):
    """Each interface begins the next episode in its own way, and all begin the same one."""
    keys = [key for key in KEYS if key in pair]
    world = {"scenario": "town", "role": "direct", "duration": 0.3, "behaviour": "still"}
    world |= {k: v for name in pair for k, v in SETTINGS.get(name, {}).items()}
    tried, action = interface(**observing(keys), **world), np.full(4, 0.5)
    hold = world.pop("hold", 1)
    plain = Plain(keys, 1, world)
    tried.reset()
    for _ in range(2):
        earned = sum(tried.step(action)[0] for _ in range(math.ceil(3 / hold)))
        assert earned == pytest.approx(sum(plain.step(action)[0] for _ in range(3)), abs=1e-5)
        tried.begin_next(action)
        for part in plain.parts.values():
            part.begin_next(action)
        each(np.testing.assert_array_equal, tried.one(tried.seen), plain.seen)
