import os
import subprocess
import sys

import gymnasium as gym
import pytest
from hypothesis import settings

import relay_gym.cli
from relay_gym.cli import play
from relay_gym.cli.parsing import parse
from relay_gym.evaluation.lineup import prepare_lineup
from relay_gym.evaluation.replay import Replay

os.environ["SDL_VIDEODRIVER"] = "dummy"
# For the workers and subprocesses, whose idle threads would spin on each other's cores.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=["RelayFoV-v0", "RelayFoVDirect-v0", "RelayFoVEvader-v0"])
def env_id(request):
    return request.param


@pytest.fixture
def placed():
    """An environment whose cone faces +x, so that the sensor frame is the world frame."""

    def make(agents, scenario="ideal", role="direct", **settings):
        settings = {"behaviour": "still", "heading_deg": 0, "n_agents": len(agents)} | settings
        env = gym.make("RelayFoV-v0", role=role, scenario=scenario, **settings).unwrapped
        observation, _ = env.reset(seed=0, options={"agents": agents})
        return env, dict(zip(env.observation_names, observation, strict=True))

    return make


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = relay_gym.cli.main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of what `tracks` and `terrain` say, whose pictures would take most of the time."""
    for command in ("tracks", "terrain"):
        monkeypatch.setattr(f"relay_gym.cli.{command}.draw", lambda *_: None)


@pytest.fixture
def python(tmp_path):
    """Runs a program in a new process, which must succeed. A variable set to None is removed."""

    def run(program, **variables):
        (tmp_path / "program.py").write_text(program)
        env = {name: value for name, value in (os.environ | variables).items() if value is not None}
        done = subprocess.run(
            [sys.executable, "program.py"],
            cwd=tmp_path,
            env=env,
            capture_output=True,
            text=True,
            timeout=240,
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


@pytest.fixture
def replay_of():
    """Makes what `play` shows, from the arguments of `evaluate`."""

    def make(policy, seed=0, steered=None, **arguments):
        lineup = prepare_lineup([policy], {}, **arguments)
        return Replay(*lineup.competitors.values(), lineup.setup, seed, steered)

    return make


@pytest.fixture
def replay_command():
    """Makes the same from the words of a `relay-gym play` command."""

    def make(words):
        options = parse(play.Options, "play", words[2:])
        lineup = options.lineup([options.policy])
        return Replay(*lineup.competitors.values(), lineup.setup, options.seed)

    return make
