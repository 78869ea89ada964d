import importlib
import json
import re
import shlex

import numba
import pytest

from relay_gym import terminal
from relay_gym.cli import COMMANDS
from relay_gym.cli.parsing import parse
from relay_gym.training.run import Run


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_that_parses(cli, command):
    status, output, _ = cli(command, "--help")
    assert status == 0
    assert f"Example: relay-gym {command}" in output
    options = importlib.import_module(f"relay_gym.cli.{command}").Options
    example = shlex.split(re.search("Example: (.*)", options.__doc__)[1])
    assert parse(options, command, example[2:]) != options()


def test_evaluate_prints_the_table_and_is_quiet_in_a_pipe(cli, tmp_path):
    (tmp_path / "s.toml").write_text('preset = "narrow"\nlag = 0.1')
    flags = (
        "--episodes",
        5,
        "--seed",
        2,
        "--scenario",
        "s.toml",
        "--shield",
        "--json",
        "out/r.json",
    )
    status, output, errors = cli("evaluate", *flags, "--opponent", "ram", "--full")
    assert (status, errors) == (0, "")
    assert "narrow (lag=0.1, shield=True) against ram: 5 episodes each, seeds 2 to 6" in output
    stored = json.loads((tmp_path / "out/r.json").read_text())
    assert list(stored["policies"]) == ["bearing", "margin", "tuned", "retreat", "residual"]
    assert f"{stored['policies']['tuned']['estimates']['mean_range']['mean']:.1f}" in output


def test_the_plain_table_fits_a_small_terminal(cli, monkeypatch):
    monkeypatch.setattr("relay_gym.terminal.PIPE_WIDTH", 80)
    lines = cli("evaluate")[1].splitlines()
    assert (len(lines) < 24, max(map(len, lines)) <= 80) == (True, True)
    assert re.split(r"\s\s+", lines[2]) == [
        "Policy",
        "FoV retention",
        "Collisions",
        "Link retention",
        "Return",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evalute", "Did you mean 'evaluate'"),
        ("evaluate --policies tunde", "Did you mean 'tuned'"),
        ("evaluate --scenario idael", "Did you mean 'ideal'"),
        ("evaluate --n-agent 2", "--n-agents"),
        ("evaluate --lag nan", "lag=nan"),
        ("evaluate --episodes -1", "episodes=-1"),
        ("evaluate --json .", "not a file"),
        ("evaluate --attackers ram", "--report"),
        ("evaluate --report r --attackers nobody", "Unknown policy"),
        ("record --out a.avi", "a .gif, an .mp4, a .pdf"),
        ("record --policies bearing tuned margin", "one policy, or two"),
        ("play --seed -3", "seed=-3"),
        ("league --rounds 0", "rounds=0"),
        ("train --opponent plan-ram", "too slow"),
        ("train --imitate 5", "for an evader"),
        ("tune --effort 0", "effort=0"),
        ("tracks", "Name the track files"),
        ("evaluate --fps 25", "add --tracks"),
    ],
)
def test_bad_input_is_one_message_before_any_work(cli, tmp_path, arguments, message):
    status, output, errors = cli(*arguments.split())
    assert (status, output) == (2, "")
    assert message in errors
    assert list(tmp_path.iterdir()) == []


def test_without_extras_evaluate_runs_and_the_rest_says_what_to_install(python):
    done = python(
        "import sys\n"
        "for name in 'stable_baselines3 joblib pygame matplotlib pettingzoo'.split():\n"
        "    sys.modules[name] = None\n"
        "from relay_gym.cli import main\n"
        "commands = 'evaluate --episodes 2', 'train', 'league', 'play', 'record'\n"
        "commands += ('evaluate --report r',)\n"
        "print([main(command.split()) for command in commands])\n"
        "assert 'torch' not in sys.modules"
    )
    assert done.stdout.endswith("[0, 2, 2, 2, 2, 2]\n")
    assert re.findall(r"pip install \S*\[(\w+)\]", done.stderr) == ["train"] * 2 + ["render"] * 3


def test_settings_are_shown_in_groups_and_a_stated_one_is_known(cli, tmp_path):
    shown = cli("evaluate", "--help-all")[1]
    assert len(cli("evaluate", "--help")[1].splitlines()) < 30
    assert all(f"{x} options" in shown for x in ("team", "sensor", "vehicle", "world", "reward"))
    (tmp_path / "s.toml").write_text("residual_speed = 5")
    brief = "--agent-speed", 2, "--steps", 1, "--num-envs", 2, "--duration", 1
    for k, (flags, authority) in enumerate(
        (([], 2), (["--residual-speed", "5"], None), (["--scenario", "s.toml"], None))
    ):
        assert cli("train", *flags, *brief, "--out", k)[0] == 0
        assert Run.open(tmp_path / str(k)).recipe.authority == authority


def test_a_terminal_is_told_once_that_it_compiles(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with numba.core.event.install_listener("numba:compile", terminal._CompilingNotice()):
        assert [numba.njit(lambda x: x + 1)(k) for k in (1, 2)] == [2, 3]
    assert 1 <= capsys.readouterr().err.count("Compiling") <= 2  # the command's own may listen too
