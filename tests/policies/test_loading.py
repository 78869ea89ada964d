import json
import zipfile

import gymnasium as gym
import numpy as np
import pytest

import relay_gym
from relay_gym import InputError
from relay_gym.policies.names import NETWORK_NAMES, WEIGHTS

GOOD = (WEIGHTS / "residual.npz").read_bytes()


def rewritten(path, meta=(), **arrays):
    stored = dict(np.load(WEIGHTS / "residual.npz"))
    stored["meta"] = json.dumps(json.loads(str(stored["meta"])) | dict(meta))
    np.savez(path, **stored | arrays)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(GOOD[:-100]), "truncated"),
        (lambda path: path.write_bytes(b""), "truncated"),
        (lambda path: path.write_bytes(GOOD[:9000] + bytes(50) + GOOD[9050:]), "damaged"),
        (lambda path: np.savez(path, other=[1]), "damaged"),
        (lambda path: rewritten(path, {"format": 8}), "newer"),
        (lambda path: rewritten(path, weights_1=np.zeros((3, 64))), "weights_1 has shape"),
        (lambda path: rewritten(path, bias_0=np.full(64, np.nan)), "finite"),
        (lambda path: rewritten(path, bias_0=np.array([print], object)), "allow_pickle"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, spoil, message):
    spoil(tmp_path / "mine.npz")
    with pytest.raises(InputError, match=f"mine.npz.*{message}"):
        relay_gym.load_policy(tmp_path / "mine.npz")


def test_a_damaged_directory_never_loads_as_another_policy(tmp_path):
    seen = np.full(17, 0.3)
    expected, refusals = relay_gym.load_policy("residual")(seen), 0
    for place in range(GOOD.index(b"PK\x01\x02"), len(GOOD)):
        for flip in (1, 0xA0):
            damaged = GOOD[:place] + bytes([GOOD[place] ^ flip]) + GOOD[place + 1 :]
            (tmp_path / "p.npz").write_bytes(damaged)
            try:
                assert np.array_equal(relay_gym.load_policy(tmp_path / "p.npz")(seen), expected)
            except InputError:
                refusals += 1
    assert refusals > 500


@pytest.mark.parametrize(
    "rival", ["drone/policy.npz", "drone/seed-0/run.json", "drone.zip", "drone"]
)
def test_a_name_that_is_also_a_path_is_refused_until_it_says_which(rival, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / rival).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / rival).write_bytes(GOOD)
    with pytest.raises(InputError, match=r"shipped:drone .* or \./drone"):
        relay_gym.evaluate("drone+shield")
    assert relay_gym.load_policy("shipped:drone").scenario.relay_accel == 5
    if rival in ("drone/policy.npz", "drone"):
        assert relay_gym.load_policy("./drone").scenario == relay_gym.Scenario()


@pytest.mark.parametrize(
    "name", [x for x in NETWORK_NAMES if x not in ("hunter", "hider", "escaper")]
)
def test_a_network_is_plain_numpys_whatever_the_batch(name):
    policy = relay_gym.load_policy(name)
    observations = (
        np.random.default_rng(0).uniform(-2, 2, (100, policy.observation_size)).astype("f4")
    )
    activation = (lambda x: np.maximum(x, 0)) if name == "scout" else np.tanh
    with np.load(WEIGHTS / f"{name}.npz") as stored:
        values = np.clip(
            (observations - stored["mean"]) / stored["std"], -stored["clip"], stored["clip"]
        )
        for k in range(3):
            values = (activation(values) if k else values) @ stored[f"weights_{k}"] + stored[
                f"bias_{k}"
            ]
    actions = policy(observations)
    np.testing.assert_allclose(actions, np.clip(values, -1, 1), atol=2e-5)
    assert np.array_equal(actions[37:70], policy(observations[37:70]))


def test_a_file_that_unpacks_too_large(tmp_path):
    with zipfile.ZipFile(tmp_path / "p.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("meta.npy", bytes(100_000_001))
    with pytest.raises(InputError, match="over the limit"):
        relay_gym.load_policy(tmp_path / "p.npz")


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: relay_gym.load_policy("residul"), "Did you mean 'residual'"),
        (lambda: relay_gym.load_policy("runs/none"), "no policy file or run folder"),
        (
            lambda: relay_gym.load_policy("margin", gym.make("RelayFoV-v0")),
            "'margin'.*RelayFoVDirect-v0",
        ),
        (lambda: relay_gym.load_policy("residual", role="direct"), "'residual'.*must be 'direct'"),
        (lambda: gym.make("RelayFoV-v0", opponent="tuned"), "'tuned' flies the relay"),
        (lambda: gym.make("RelayFoVEvader-v0", opponent="evader"), "'evader' drives the agents"),
        (
            lambda: gym.make("RelayFoV-v0", opponent="evader", n_agents=4),
            "'evader' was made for n_agents=3",
        ),
        (lambda: relay_gym.load_policy(print), "Say which role"),
        (lambda: relay_gym.load_policy("residual").predict(np.zeros(5)), r"shape \(17,\)"),
    ],
)
def test_a_misfit_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


@pytest.mark.parametrize("name", NETWORK_NAMES)
def test_shipped_policies_are_small_and_predict_like_sb3(name):
    policy = relay_gym.load_policy(name)
    seen = {"observe": ["summary", "cover"]} if name == "escaper" else {}
    envs = relay_gym.RelayVectorEnv(4, role=policy.role, scenario=policy.scenario, **seen)
    observations, _ = envs.reset(seed=0)
    actions, state = policy.predict(observations, deterministic=True)
    assert state is None
    assert actions in envs.action_space
    one = {key: part[2] for key, part in observations.items()} if seen else observations[2]
    assert np.array_equal(policy.predict(one)[0], actions[2])
    assert (WEIGHTS / f"{name}.npz").stat().st_size < (500_000 if name == "scout" else 200_000)
