"""`evaluate`: several relay policies on the same episodes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from relay_gym import seeds as seed_ranges
from relay_gym.core.figures import TABLE
from relay_gym.core.observed import ImageSizes
from relay_gym.envs.opponents import Opponent
from relay_gym.errors import whole_number
from relay_gym.evaluation.episodes import DROPPED_REWARD, play_episodes
from relay_gym.evaluation.lineup import Lineup, prepare_lineup
from relay_gym.evaluation.measures import measures_of
from relay_gym.evaluation.results import Comparison, effective_size_of, results_of
from relay_gym.policies import PolicyLike, PolicyRecord
from relay_gym.policies.acting import flown_in
from relay_gym.policies.mismatch import knows_the_map, mismatch_note, seen_before, weak_baseline
from relay_gym.policies.names import SHIELD
from relay_gym.policies.sb3.wrappers import Wrapper
from relay_gym.scenario import ScenarioLike
from relay_gym.scenario.loading import require_settings
from relay_gym.terminal import progress_of
from relay_gym.tracks.clips import Clips
from relay_gym.tracks.loading import TracksLike

DEFAULT_EPISODES, PLANNED_EPISODES = 1_000, 32
MAX_EPISODES = 1_000_000
FEW_SEEDS = "A few training seeds cannot reveal a rare one that fails."

Policies = PolicyLike | Sequence[PolicyLike] | Mapping[str, PolicyLike | Sequence[PolicyLike]]


def evaluate(
    policies: Policies | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    scenario: ScenarioLike | None = None,
    opponent: Opponent = None,
    baseline: str | None = None,
    role: str | None = None,
    wrapper: Wrapper | None = None,
    tracks: TracksLike | None = None,
    plan_effort: float = 1.0,
    observe: Sequence[str] | None = None,
    image_sizes: ImageSizes = None,
    county: str | None = None,
    mpc_effort: float = 1.0,
    **settings: Any,
) -> Comparison:
    """Play each policy through the episodes of seeds `seed`, `seed + 1`, ...

    Args:
        policies: Names, paths, SB3 models or callables; a dict gives them your own names. A list
            in that dict, or a folder from `train --seeds`, is summarised as seeds of one recipe.
            A name or a path may end in `+mpc`, `+shield` or both. By default, the scenario's
            baselines and a learned policy.
        episodes: How many each policy plays: by default 1,000, or 32 against a planner.
        seed: The first episode's seed. Training and tuning use none of those allowed here.
        scenario: A preset's name, a TOML file or a `Scenario`; `settings` change it. By default,
            the one that the learned policies agree on, or else `field`.
        opponent: A behaviour, a policy, `plan-escape` or `plan-ram`. By default, the scenario's
            behaviour.
        baseline: The name of the policy that differences are taken from. By default, the first.
        role: `residual` or `direct`, for a callable (by default a residual) or a model that does
            not state its own. With `evader`, the policies are the agents' (behaviours and planners
            too), `opponent` is the relay, and the return is the agents'.
        wrapper: Wraps an environment as the models and callables expect.
        tracks: Recorded agents to replay, in place of an opponent. If a policy learned from them,
            all policies keep to the part that it held out.
        plan_effort: Multiplies the number of plans that an attacker tries, and so its time.
        observe: The keys of the Dict that the callables take. A model's keys are read from its
            observation space.
        image_sizes: The rows and columns of their images, by key.
        county: `train`, to choose settings without looking at the test map.
        mpc_effort: Multiplies the number of `+mpc`'s trials, and so its time.
        **settings: Changes to any field of the scenario. A policy that learned behind the shield
            flies behind it, unless these say `shield=False`.
    """
    require_settings(settings, evaluate)
    lineup = prepare_lineup(
        policies, settings, scenario=scenario, opponent=opponent, baseline=baseline, role=role,
        wrapper=wrapper, tracks=tracks, plan_effort=plan_effort, observe=observe,
        image_sizes=image_sizes, county=county, mpc_effort=mpc_effort,
    )  # fmt: skip
    return compare(lineup, episodes, seed)


def compare(lineup: Lineup, episodes: int | None, seed: int) -> Comparison:
    """Play a line-up through the same episodes, and work out its figures."""
    setup, baseline = lineup.setup, lineup.baseline
    setups = {name: competitor.playing_in(setup) for name, competitor in lineup.competitors.items()}
    attackers = [attacker for x in setups.values() for attacker in x.check()]
    if episodes is None:
        episodes = PLANNED_EPISODES if any(x.planner for x in setups.values()) else DEFAULT_EPISODES
    count = whole_number("episodes", episodes, 1, MAX_EPISODES)
    first = whole_number("seed", seed, 0, seed_ranges.EVALUATION_END - count)
    seeds, of_wrappers = range(first, first + count), list[str]()

    with progress_of("Evaluating", len(lineup.competitors)) as progress:
        played = {
            name: play_episodes(competitor.policy, setups[name], seeds, progress, of_wrappers)
            for name, competitor in lineup.competitors.items()
        }
    effective_size = effective_size_of(setup, played[baseline])
    measures = measures_of(setup.scenario, TABLE, setup.scores_agents)
    results, recipes = results_of(
        lineup.competitors, lineup.recipes, played, baseline, measures, effective_size
    )
    remarks = *lineup.notes, *_notes(lineup, attackers, effective_size), *of_wrappers
    notes = list(dict.fromkeys(filter(None, remarks)))
    return Comparison(
        setup, lineup.against, seeds, baseline, results, recipes, notes, lineup.inputs
    )


def notes_on_play(policy: PolicyRecord, name: str) -> Iterator[str]:
    """Yield the notes that a reader needs about a policy, whichever scenario it played."""
    for key in policy.true_state_keys:
        yield f"{name} observed `{key}`, the truth, which no real relay has."
    yield from (f"{name} {note}" for note in policy.notes)
    if policy.pipeline and policy.pipeline.wrapper and policy.pipeline.inner.changes_reward:
        yield DROPPED_REWARD


def _notes(
    lineup: Lineup, attackers: list[PolicyRecord], effective_size: float | None
) -> Iterator[str | None]:
    setup = lineup.setup
    for name, competitor in lineup.competitors.items():
        policy, planner = competitor.policy, competitor.playing_in(setup).planner
        name = policy.full_name if competitor.agents else name
        yield weak_baseline(policy, setup.scenario, name) or mismatch_note(
            policy, setup.scenario, name
        )
        if policy.shield and not (SHIELD in policy.suffixes or setup.scenario.shield):
            yield f"{name} has the shield that it learned behind. shield=False takes that away."
        if planner and policy.mpc_effort:
            yield f"{planner} planned against {policy.name}, and not against +mpc."
        yield knows_the_map(policy, setup.scenario, name)
        yield seen_before(policy, setup.tracks, name)
        yield from notes_on_play(policy, name)
    if setup.county == "train":
        yield "These episodes are on the training map, so they are no test."
    for attacker in attackers:
        yield mismatch_note(attacker, setup.scenario)
        yield from (f"{attacker.name} {note}" for note in attacker.notes)
    if lineup.recipes:
        yield FEW_SEEDS
    if setup.tracks is not None:
        yield from setup.tracks.reading
        yield from Clips(setup.tracks, setup.scenario).notes()
        if any(flown_in(x.policy, setup.scenario).shield for x in lineup.competitors.values()):
            yield "The shield is proved for the scenario's own starts, and not for a recording's."
        separate = f"{effective_size:.1f} separate ones"
        yield f"These episodes overlap, so the intervals count them as {separate}."
