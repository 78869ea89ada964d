"""`benchmark`: several relays on the tasks of the six cities."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from relay_gym.core.figures import TABLE
from relay_gym.core.observed import ImageSizes, Observed
from relay_gym.core.simulator import Simulator
from relay_gym.core.starts import county_of
from relay_gym.errors import InputError, choice, whole_number
from relay_gym.evaluation.cities.scores import BenchmarkScores
from relay_gym.evaluation.cities.tasks import (
    CAMERAS,
    EPISODES,
    WALKERS,
    TaskBatch,
    play_tasks,
    task_batches,
)
from relay_gym.evaluation.comparison import FEW_SEEDS, MAX_EPISODES, Policies, notes_on_play
from relay_gym.evaluation.lineup import Competitor, Entries
from relay_gym.evaluation.match import Match
from relay_gym.evaluation.measures import measures_of
from relay_gym.evaluation.results import results_of
from relay_gym.files import keeping_inputs, note_inputs
from relay_gym.policies import PolicyRecord
from relay_gym.policies.loading import record_for
from relay_gym.policies.mismatch import knows_the_map
from relay_gym.policies.names import as_shipped
from relay_gym.policies.sb3.wrappers import Wrapper
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import PRESETS, Scenario
from relay_gym.terminal import progress_of
from relay_gym.terrain.cities import CITIES
from relay_gym.terrain.height_map import NAMED

DEFAULT_POLICIES = ("follow", "follow+mpc", "scout")


def benchmark(
    policies: Policies | None = None,
    *,
    episodes: int = EPISODES,
    cities: Any = None,
    baseline: str | None = None,
    role: str | None = None,
    wrapper: Wrapper | None = None,
    observe: Sequence[str] | None = None,
    image_sizes: ImageSizes = None,
    mpc_effort: float = 1.0,
) -> BenchmarkScores:
    """Score relays on the 54 tasks of six real cities. The headline is `served`.

    Args:
        policies: Any relays that `evaluate` takes, or models from `RelayFoVCities-v0`. By default,
            `follow`, `follow+mpc` and `scout`.
        episodes: How many episodes to play of each task. With under 50, the score is not the
            standard one.
        cities: Other maps to play the same cameras and walkers on, each as `terrain=` takes it.
            The score is then not the standard one.
        baseline: The name of the policy that differences are taken from. By default `follow+mpc`
            if it is scored, and otherwise the first.
        role: `residual`, `direct` or `generalist`, for a callable or a model that does not state
            its own. One that learned in `RelayFoVCities-v0` is a `generalist`.
        wrapper: As for `evaluate`, and so are `observe`, `image_sizes` and `mpc_effort`.
    """
    role = role and choice("role", role, (*RELAY_ROLES, "generalist"))
    adapting = {"role": role, "wrapper": wrapper, "observed": Observed.of(observe, image_sizes)}
    with keeping_inputs() as inputs:
        scenario = _scenario_over(CITIES if cities is None else cities)
        assert scenario.terrain is not None
        note_inputs(*scenario.terrain.files)
        most = MAX_EPISODES // (len(scenario.terrain.maps) * len(CAMERAS) * len(WALKERS))
        episodes = whole_number("episodes", episodes, 1, most)
        county = county_of(None, scenario, default="test")
        batches = task_batches(scenario, episodes, county=county, mpc_effort=mpc_effort)
        _require_playable(batches)
        given = Entries(of_agents=False)
        given.add_all(
            {x: as_shipped(x) for x in DEFAULT_POLICIES} if policies is None else policies
        )
        records = {x: _records(x, y.opened, batches, adapting) for x, y in given.entries.items()}
        baseline = given.baseline(baseline or _planner_among(records))
        if baseline not in records:
            records[baseline] = _records(
                baseline, given.entries[baseline].opened, batches, adapting
            )

    notes = list(_notes(records, scenario, mpc_effort))
    notes += [FEW_SEEDS] if given.recipes else []
    with progress_of("Benchmarking", len(records)) as progress:
        played = {name: play_tasks(x, batches, progress, notes) for name, x in records.items()}
    competitors = {x: Competitor(x, y[0], given.entries[x].typed) for x, y in records.items()}
    for name, competitor in competitors.items():
        sees_truth = competitor.policy.binds or bool(competitor.policy.true_state_keys)
        played[name]["true_state"] = np.full(len(played[name]["seed"]), sees_truth)
    measures = measures_of(scenario, TABLE)
    return BenchmarkScores.of(
        batches,
        baseline,
        *results_of(competitors, given.recipes, played, baseline, measures),
        list(dict.fromkeys(notes)),
        frozenset(inputs),
    )


def _scenario_over(cities: Any) -> Scenario:
    if isinstance(cities, list | tuple) and not cities:
        raise InputError("cities is empty. Give at least one map, or leave it out for the six.")
    scenario = PRESETS["city"].replace(terrain=cities)
    assert scenario.terrain is not None  # which the shield needs
    if set(scenario.terrain.maps) == {NAMED[x] for x in CITIES}:  # in any order, or from files
        return scenario.replace(terrain=CITIES)
    return scenario


def _require_playable(batches: list[TaskBatch]) -> None:
    for batch in batches[:: len(WALKERS)]:
        batch.setup.check()
        try:
            Simulator(batch.setup.scenario, county=batch.setup.county)
        except InputError as error:
            raise InputError(
                f"The tasks with the camera {batch.camera!r} are fixed, so give another map in "
                f"cities. {str(error).split('. Raise')[0]}"
            ) from None


def _records(
    name: str, source: Any, batches: list[TaskBatch], adapting: dict[str, Any]
) -> list[PolicyRecord]:
    """Return a relay's record for each batch, or refuse it if there is a task it cannot play."""
    records = []
    for batch in batches[:: len(WALKERS)]:
        setup = batch.setup
        try:
            record = record_for(
                source, setup.scenario, RELAY_ROLES, default_role="residual",
                mpc_effort=setup.mpc_effort, **adapting,
            )  # fmt: skip
            _try_first_action(record, batch)
        except InputError as error:
            task = f"the tasks with the camera {batch.camera!r} ({setup.scenario.n_agents} walkers)"
            raise InputError(f"{name} cannot play {task}. {error}") from error
        records += [record] * len(WALKERS)
    return records


def _try_first_action(policy: PolicyRecord, batch: TaskBatch) -> None:
    """Ask a policy with no memory for one action, since a function does not state which teams it
    takes."""
    if policy.compiled or policy.remembers or policy.needs_single_envs or policy.binds:
        return
    match = Match(dataclasses.replace(policy, mpc_effort=None), batch.setup, 1)
    match.begin([0])
    try:
        match.decide()
    except InputError:
        raise
    except (ValueError, IndexError, RuntimeError) as error:  # as for a wrong shape
        raise InputError(f"Its first action raised {type(error).__name__}: {error}") from error


def _planner_among(records: dict[str, list[PolicyRecord]]) -> str | None:
    for name, (policy, *_) in records.items():
        if policy.is_shipped and policy.name == "follow" and policy.mpc_effort:
            return name
    return None


def _notes(
    records: dict[str, list[PolicyRecord]], scenario: Scenario, mpc_effort: float
) -> Iterator[str]:
    for name, (policy, *_) in records.items():
        if note := knows_the_map(policy, scenario, name):
            yield f"{note} Its score is no test of new cities."
        if policy.mpc_effort and mpc_effort != 1:
            yield f"{name} planned with mpc_effort={mpc_effort:g}."
        yield from notes_on_play(policy, name)
