"""Training one run to its end, with a checkpoint and an evaluation at even intervals."""

from collections.abc import Callable
from typing import Any

import filelock
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure

from relay_gym import seeds
from relay_gym.errors import InputError
from relay_gym.evaluation.episodes import play_episodes
from relay_gym.policies.models import to_network
from relay_gym.training.models import model_for, save_model
from relay_gym.training.run import Run

VALIDATION_EPISODES = 200
_CURVE = ("return", "fov_retention", "collided", "link_retention", "mean_range")

Report = Callable[[int], bool]  # takes the steps done; False means "save and stop"


def train_run(run: Run, report: Report) -> None:
    """Train `run` from its last checkpoint, until it is finished or `report` says to stop."""
    torch.set_num_threads(1)  # a network this small is slower on more
    try:
        with filelock.FileLock(run.folder / ".lock", timeout=2):
            _train(run, report)
    except filelock.Timeout:
        raise InputError(f"{run.folder} is being trained by another process.") from None


def _train(run: Run, report: Report) -> None:
    model = model_for(run)
    model.set_logger(configure(str(run.folder / "tensorboard"), ["tensorboard"]))
    try:
        if model.num_timesteps < run.steps:
            remaining = run.steps - model.num_timesteps
            model.learn(remaining, _Checkpoints(run, report), reset_num_timesteps=False)
        _checkpoint(model, run)
    finally:
        model.logger.close()


class _Checkpoints(BaseCallback):
    def __init__(self, run: Run, report: Report) -> None:
        super().__init__()
        self.run, self.report = run, report
        self.saved = self._interval(run.steps_done) if run.curve() else -1

    def _interval(self, steps: int) -> int:
        return steps * self.run.recipe.checkpoints // self.run.steps

    def _on_rollout_start(self) -> None:
        interval = self._interval(self.model.num_timesteps)
        if interval > self.saved:
            self.saved = interval
            _checkpoint(self.model, self.run)

    def _on_step(self) -> bool:
        return self.report(self.num_timesteps)


def _checkpoint(model: Any, run: Run) -> None:
    """The curve is written last, so a run that it shows as finished has all of its files."""
    policy = to_network(model, run.recipe.role, run.scenario)
    steps = model.num_timesteps
    save_model(model, run)
    policy.save(run.folder / "checkpoints" / f"{steps}.npz")
    policy.save(run.policy_file)
    count = max(VALIDATION_EPISODES, len(run.recipe.opponent))
    validation = range(seeds.VALIDATION_START, seeds.VALIDATION_START + count)
    episodes = play_episodes(policy, run.opponent, run.scenario, validation)
    scores = {name: float(episodes[name].mean()) for name in _CURVE}
    for name, value in scores.items():
        model.logger.record(f"eval/{name}", value)
    model.logger.dump(steps)
    run.extend_curve({"steps": steps} | scores)
