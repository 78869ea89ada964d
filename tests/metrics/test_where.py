"""A metric is worked out on one thread, on states that count, and takes no other's column."""

import csv
import threading

import gymnasium as gym
import numpy as np
import pytest

import relay_gym
from relay_gym import InputError, Metric, evaluate
from relay_gym.cli import main

PLANNED = {"scenario": "town", "episodes": 4, "duration": 1, "mpc_effort": 0.1}


def test_a_users_code_is_called_from_one_thread(cli):
    threads = set()
    metric = Metric("m", lambda x: threads.add(threading.get_ident()) or x.time, weight=-0.01)
    evaluate("follow+mpc", metrics=[metric], **PLANNED)
    evaluate("bearing", opponent="plan-ram", episodes=4, duration=1, metrics=[metric])
    assert main(["tune", "--effort", "0.01", "--duration", "0.2"], metrics=[metric]) == 0
    assert threads == {threading.get_ident()}


def test_the_planner_skips_a_metric_with_no_weight_and_says_where_another_fails():
    def only_real(state):
        return np.full(len(state.time), 1 if state.dt == 0.1 else np.nan)

    scores = evaluate("follow+mpc", metrics=[Metric("m", only_real)], **PLANNED)
    assert scores["follow+mpc"].estimates["m"].mean == 1
    with pytest.raises(InputError, match="imagined world"):
        evaluate("follow+mpc", metrics=[Metric("m", only_real, weight=1)], **PLANNED)


@pytest.mark.parametrize("hold", [1, 2])
def test_a_batch_measures_no_step_past_an_episodes_end(hold):
    left = Metric("left", lambda x: np.sqrt(0.41 - x.time))
    envs = gym.make_vec("RelayFoV-v0", 3, duration=0.4, metrics=[left], hold=hold)
    envs.reset(seed=0)
    envs.step(np.zeros((3, 2)))
    envs.reset(options={"reset_mask": np.array([False, True, False])})
    values = np.array([envs.step(np.zeros((3, 2)))[4]["left"] for _ in range(12)])
    assert np.isfinite(values).all() and (values[:, 0] != values[:, 1]).any()


def test_no_metric_may_take_a_column_of_any_file(tmp_path):
    world = {"scenario": "town", "duration": 0.2, "randomize": {"lag": (0.3, 0.5)}}
    relay_gym.rollout("follow", **world).save_csv(tmp_path / "episode.csv")
    evaluate("follow", episodes=1, **world).save_csv(tmp_path / "scores.csv")
    for file in tmp_path.iterdir():
        for name in ("steps", *next(csv.reader(file.read_text().splitlines()))):
            with pytest.raises(InputError, match="is taken"):
                relay_gym.rollout("follow", metrics=[Metric(name, lambda x: x.time)], **world)


def test_cost_is_the_sum_of_infos():
    env = gym.make("RelayFoV-v0")
    env.reset(seed=0)
    total = sum(env.step([1, 0])[4]["cost"] for _ in range(300))
    assert (
        evaluate("push", episodes=1, metrics=["cost"])["push"].episodes["cost"] == total > 300 / 2
    )


@pytest.mark.parametrize("command", ["train --steps 1", "league --relay-steps 1 --evader-steps 1"])
def test_resuming_takes_only_the_runs_own_metrics(command, cli, capsys):
    def metric(name="m", **changes):
        return Metric(name, lambda x: x.time, **{"weight": -0.1} | changes)

    name, *flags = command.split()
    flags += ["--rounds", "1"] if name == "league" else []
    assert main([name, *flags, "--duration", "0.2", "--out", "run"], metrics=[metric()]) == 0
    for metrics, cause in (
        ([], "without the metric 'm'"),
        ([metric(weight=-5)], "weight=-5"),
        ([metric(reduce="max")], "reduce='max'"),
        ([metric(), metric("more")], "'more'"),
    ):
        assert main([name, "--resume", "run"], metrics=metrics) == 2
        assert cause in capsys.readouterr().err
    assert main([name, "--resume", "run"], metrics=[metric()]) == 0
