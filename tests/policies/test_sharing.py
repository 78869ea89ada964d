"""A file that is shared runs no code, and tells nothing of the machine that made it."""

import io
import json
import pickle
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import relay_gym
from relay_gym import InputError

BRIEF = "--steps", 1, "--num-envs", 2, "--duration", 1, "--checkpoints", 1


class Payload:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


def replace_member(path, name, content):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for member, data in (members | {name: content}).items():
            archive.writestr(member, data)


def with_payload(path):
    import base64

    data = json.loads(zipfile.ZipFile(path).read("data"))
    data["extra"] = {":serialized:": base64.b64encode(pickle.dumps(Payload())).decode()}
    replace_member(path, "data", json.dumps(data))


def test_only_a_zip_that_is_named_is_unpickled(cli):
    PPO("MlpPolicy", "RelayFoV-v0").save("theirs.zip")
    with_payload("theirs.zip")
    Path("run").mkdir()
    for name in ("run/policy.npz", "theirs.npz", "plain"):
        shutil.copy("theirs.zip", name)
    for name in ("run", "theirs.npz", "plain", "theirs", "theirs+shield"):
        with pytest.raises(InputError, match="pickle"):
            relay_gym.load_policy(name)
    assert cli("train", "--start-from", "theirs.npz")[0] == 2
    assert not Path("ran").exists()
    relay_gym.load_policy("theirs.zip")
    assert Path("ran").exists()


def test_starting_from_a_run_takes_its_weights_and_runs_none_of_its_code(cli):
    assert cli("train", *BRIEF, "--out", "theirs")[0] == 0
    critic = PPO.load("theirs/model.zip").policy.value_net.weight
    with_payload("theirs/model.zip")
    flags = "train", *BRIEF, "--start-from", "theirs", "--learning-rate", 1e-9, "--seed", 1
    assert cli(*flags, "--out", "mine")[0] == 0
    assert torch.allclose(PPO.load("mine/model.zip").policy.value_net.weight, critic, atol=1e-6)
    seen = np.full(17, 0.25)
    first = relay_gym.load_policy("mine/checkpoints/0.npz")(seen)
    assert first == pytest.approx(relay_gym.load_policy("theirs")(seen), abs=1e-3)

    torch.save({"weight": Payload()}, weights := io.BytesIO())
    replace_member("theirs/model.zip", "policy.pth", weights.getvalue())
    assert "more than weights" in cli(*flags, "--out", "other")[2]
    assert not Path("ran").exists()


def test_a_policy_names_its_map_and_no_folder(cli, tmp_path):
    (folder := tmp_path / "secret-client").mkdir()
    shutil.copy(Path(__file__).parents[1] / "stored/format-4/blocks.asc", folder)
    place = "--scenario", "town", "--terrain", folder / "blocks.asc"
    assert cli("train", *place, *BRIEF, "--out", "run")[0] == 0
    for file in ("run/policy.npz", "run/checkpoints/0.npz"):
        meta = str(np.load(file)["meta"])
        assert '"blocks.asc"' in meta and "secret-client" not in meta
        assert relay_gym.evaluate(file, episodes=1).scenario.terrain.size == (160, 160)

    shutil.copy("run/policy.npz", "shared.npz")
    with pytest.raises(InputError, match=r"blocks\.asc.*terrain="):
        relay_gym.evaluate("shared.npz", episodes=1)
    assert relay_gym.Pilot("shared.npz", terrain=folder / "blocks.asc").scenario.duration == 1
