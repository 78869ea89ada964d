"""How long scoring takes, and how much of training is the environment's."""

import time
from collections.abc import Iterator
from typing import Any

from timing import Figure

from relay_gym.envs.game import Game
from relay_gym.errors import require_extra
from relay_gym.evaluation.comparison import evaluate
from relay_gym.scenario import Scenario


def evaluation() -> Iterator[Figure]:
    cases: list[tuple[str, dict[str, Any], float]] = [
        ("The default comparison", {}, 10),
        ("32 episodes of plan-escape", {"policies": "robust", "opponent": "plan-escape"}, 30),
    ]
    for measure, arguments, target in cases:
        evaluate(**arguments, episodes=1)
        start = time.perf_counter()
        evaluate(**arguments)
        yield Figure(measure, time.perf_counter() - start, "s", target, False)


def ppo_share() -> Iterator[Figure]:
    require_extra("train", "stable_baselines3")
    import torch

    from relay_gym.training.batch import TrainingBatch
    from relay_gym.training.models import new_model
    from relay_gym.training.recipe import Recipe

    class TimedEnv(TrainingBatch):
        seconds = 0.0

        def step_wait(self) -> Any:
            start = time.perf_counter()
            result = super().step_wait()
            self.seconds += time.perf_counter() - start
            return result

    torch.set_num_threads(1)
    recipe = Recipe()
    env = TimedEnv([Game(recipe.role, Scenario(), count=recipe.num_envs)])
    model = new_model(recipe, env).learn(1)
    env.seconds, start = 0.0, time.perf_counter()
    model.learn(300_000)
    total = time.perf_counter() - start
    detail = f"PPO makes {model.num_timesteps / total:,.0f} steps/s"
    yield Figure("Share of PPO's wall time", 100 * env.seconds / total, "%", 10, False, detail)
