"""The episodes on which a run is scored at each checkpoint. It learns from none of them."""

from relay_gym import seeds
from relay_gym.evaluation.cities.tasks import play_tasks, task_batches
from relay_gym.evaluation.episodes import Episodes, Progress, play_episodes
from relay_gym.policies import PolicyRecord
from relay_gym.policies.acting import in_direct_role
from relay_gym.scenario.cities import WALKERS, validation_maps
from relay_gym.terrain.height_map import GENERATED
from relay_gym.training.run import Run


def validate(policy: PolicyRecord, run: Run, progress: Progress) -> Episodes:
    """Play a checkpoint's validation episodes.

    A generalist plays the benchmark's cameras, against the walkers that it trains with. It does so
    on generated maps that it never trains on, or on the user's maps if it trains on those.
    """
    if run.recipe.role != "generalist":
        validation = seeds.validation(len(run.recipe.opponent))
        return play_episodes(policy, run.setup, validation, progress)
    scenario = run.scenario
    if scenario.terrain == GENERATED["town"]:
        scenario = scenario.replace(terrain=validation_maps())
    assert scenario.terrain is not None
    episodes = max(1, seeds.VALIDATION_EPISODES // len(scenario.terrain.maps))
    walkers = run.recipe.opponent or WALKERS
    batches = task_batches(scenario, episodes, walkers, seeds.VALIDATION_START)
    return play_tasks([in_direct_role(policy)] * len(batches), batches, progress)
