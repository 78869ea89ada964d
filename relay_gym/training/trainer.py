"""Training one run to its end, with a checkpoint and an evaluation at even intervals."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import filelock
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure

from relay_gym.core.figures import CURVE, figures_of
from relay_gym.errors import InputError
from relay_gym.files import remove_scratch
from relay_gym.policies.network_file import write_network
from relay_gym.training.imitation import imitate_planner
from relay_gym.training.models import model_for, network_of, save_model
from relay_gym.training.run import Run
from relay_gym.training.validation import validate

_GRACE_SECONDS = 2.0  # for a validation to finish in, once told to stop

Report = Callable[[int], bool]  # takes the steps done; False means "save and stop"


class _StoppedError(Exception):
    """Told to stop in the middle of something long."""


def train_run(run: Run, report: Report) -> None:
    """Train `run` from its last checkpoint, until it is finished or `report` says to stop."""
    torch.set_num_threads(1)  # a network this small is slower on more
    try:
        with filelock.FileLock(run.folder / ".lock", timeout=2):
            _train(run, report)
    except filelock.Timeout:
        raise InputError(f"{run.folder} is being trained by another process.") from None


def _train(run: Run, report: Report) -> None:
    run.require_resumable()
    for folder in (run.folder, run.folder / "checkpoints"):
        remove_scratch(folder)
    is_new, model = not run.model_file.exists(), model_for(run)
    model.set_logger(configure(str(run.folder / "tensorboard"), ["tensorboard"]))
    with contextlib.closing(model.logger), contextlib.suppress(_StoppedError):
        if is_new and run.recipe.imitate:
            imitate_planner(model, run, lambda: _go_on(report(0)))
        # SB3 counts a step each time that the network acts.
        remaining = (
            math.ceil(run.steps * model.env.num_envs / model.env.game_steps) - model.num_timesteps
        )
        if remaining > 0:
            with _matmul_precision(run):
                model.learn(remaining, _Checkpoints(run, report), reset_num_timesteps=False)
        _checkpoint(model, run, report)


@contextlib.contextmanager
def _matmul_precision(run: Run) -> Iterator[None]:
    """Let a generalist's wide layers multiply in bfloat16, which halves their time on a processor
    that has it."""
    before = torch.get_float32_matmul_precision()
    torch.set_float32_matmul_precision("medium" if run.recipe.role == "generalist" else before)
    try:
        yield
    finally:
        torch.set_float32_matmul_precision(before)


def _go_on(wanted: bool) -> None:
    if not wanted:
        raise _StoppedError


def _steps(model: Any) -> int:
    return model.num_timesteps * model.env.game_steps // model.env.num_envs


class _Checkpoints(BaseCallback):
    def __init__(self, run: Run, report: Report) -> None:
        super().__init__()
        self.run, self.report = run, report
        self.saved = self._interval(run.steps_done) if run.curve() else -1

    def _interval(self, steps: int) -> int:
        return steps * self.run.recipe.checkpoints // self.run.steps

    def _on_rollout_start(self) -> None:
        interval = self._interval(_steps(self.model))
        if interval > self.saved:
            self.saved = interval
            _checkpoint(self.model, self.run, self.report)

    def _on_step(self) -> bool:
        return self.report(_steps(self.model))


def _checkpoint(model: Any, run: Run, report: Report) -> None:
    """Save and score the model. The curve is written last, so a run that it shows as finished has
    all of its files."""
    network, steps = network_of(model, run), _steps(model)
    save_model(model, run, network)
    write_network(network, run.folder / "checkpoints" / f"{steps}.npz")
    write_network(network, run.policy_file)
    patience = time.monotonic() + _GRACE_SECONDS
    episodes = validate(
        network.record(str(run.folder)),
        run,
        lambda _: _go_on(time.monotonic() < patience or report(steps)),
    )
    names = "return", *(figure.name for figure in figures_of(run.scenario, CURVE))
    scores = {name: float(episodes[name].mean()) for name in names}
    for name, value in scores.items():
        model.logger.record(f"eval/{name}", value)
    model.logger.dump(steps)
    run.extend_curve({"steps": steps} | scores)
