"""`evaluate`: several relay policies on the same episodes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from relay_gym import seeds as seed_ranges
from relay_gym.core.figures import TABLE
from relay_gym.core.observed import ImageSizes
from relay_gym.envs.opponents import Opponent
from relay_gym.errors import whole_number
from relay_gym.evaluation.episodes import changes_reward, play_episodes
from relay_gym.evaluation.lineup import Lineup, set_up
from relay_gym.evaluation.match import Arena
from relay_gym.evaluation.measures import measures_of
from relay_gym.evaluation.results import Comparison, PolicyResult, SeedsResult, worth_of
from relay_gym.policies import Policy, PolicyLike
from relay_gym.policies.functions import notes_on
from relay_gym.policies.misfit import knows_the_map, misfit, seen_before, weak_baseline
from relay_gym.policies.sb3.wrappers import Wrapper
from relay_gym.policies.shielded import base_of, flown_in, is_planning, observed_by
from relay_gym.scenario import ScenarioLike, scenario_from
from relay_gym.terminal import progress_of
from relay_gym.tracks.clips import Clips
from relay_gym.tracks.loading import TracksLike

DEFAULT_EPISODES, PLANNED_EPISODES = 1_000, 32
MAX_EPISODES = 1_000_000
_DROPPED_REWARD = (
    "wrapper= changed the reward, and the return here is without that change. To score a quantity "
    "of your own, and have +mpc plan for it, give it as a relay_gym.Metric in metrics=[...]."
)

Policies = PolicyLike | Sequence[PolicyLike] | Mapping[str, PolicyLike | Sequence[PolicyLike]]


def evaluate(
    policies: Policies | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    scenario: ScenarioLike = "field",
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
        scenario: A preset's name, a TOML file or a `Scenario`; `settings` change it.
        opponent: A behaviour, a policy, `plan-escape` or `plan-ram`. By default, the scenario's
            behaviour.
        baseline: The name of the policy that differences are taken from. By default, the first.
        role: `residual` or `direct`, for a callable (by default a residual) or a model that does
            not state its own. With `evader`, the policies are the agents' (behaviours and planners
            too), `opponent` is the relay, and the return is the agents'.
        wrapper: Wraps an environment as the models and callables expect.
        tracks: Recorded agents to replay, in place of an opponent.
        plan_effort: Scales how many plans an attacker tries, and so its time.
        observe: The keys of the Dict that the callables take. A model shows its own.
        image_sizes: The rows and columns of their images, by key.
        county: `train`, to choose settings without looking at the test map.
        mpc_effort: Scales how much `+mpc` tries, and so its time.
    """
    scenario = scenario_from(scenario, settings, evaluate)
    lineup, arena = set_up(
        policies, scenario=scenario, opponent=opponent, role=role, wrapper=wrapper, tracks=tracks,
        plan_effort=plan_effort, observe=observe, image_sizes=image_sizes, county=county,
        mpc_effort=mpc_effort,
    )  # fmt: skip
    baseline = lineup.baseline(baseline)
    arenas = {name: entrant.playing_in(arena) for name, entrant in lineup.entrants.items()}
    attackers = [attacker for own in arenas.values() for attacker in own.check()]
    planned, evading = any(own.planner for own in arenas.values()), arena.scores_agents
    count = (PLANNED_EPISODES if planned else DEFAULT_EPISODES) if episodes is None else episodes
    count = whole_number("episodes", count, 1, MAX_EPISODES)
    first = whole_number("seed", seed, 0, seed_ranges.EVALUATION_END - count)
    seeds = range(first, first + count)

    with progress_of("Evaluating", len(lineup.entrants)) as progress:
        played = {
            name: play_episodes(entrant.policy, arenas[name], seeds, progress)
            for name, entrant in lineup.entrants.items()
        }
    worth, measures = worth_of(arena, played[baseline]), measures_of(scenario, TABLE, evading)
    results = {
        name: PolicyResult.of(entrant, played[name], played[baseline], worth, measures)
        for name, entrant in lineup.entrants.items()
    }
    recipes = {
        name: SeedsResult.of(
            {member: results[member] for member in members}, results[baseline], measures
        )
        for name, members in lineup.recipes.items()
    }
    notes = list(dict.fromkeys(filter(None, _notes(lineup, arena, attackers, worth))))
    if scenario.frequency_ghz:
        from relay_gym.evaluation.demand import demand_notes  # which only a radio needs

        notes += demand_notes(arena, seeds)
    flown = [entrant.policy for entrant in lineup.entrants.values()]
    if wrapper and not evading and changes_reward(wrapper, flown, arena):
        notes.append(_DROPPED_REWARD)
    return Comparison(arena, lineup.against, seeds, baseline, results, recipes, notes)


def _notes(
    lineup: Lineup, arena: Arena, attackers: list[Policy], worth: float | None
) -> Iterator[str | None]:
    for name, entrant in lineup.entrants.items():
        policy, observed = entrant.policy, observed_by(entrant.policy)
        name, planner = policy.name if entrant.agents else name, entrant.playing_in(arena).planner
        yield weak_baseline(policy, arena.scenario, name) or misfit(policy, arena.scenario, name)
        if observed and "state" in observed.keys:
            yield f"{name} observed `state`, the truth, which no real relay has."
        if planner and is_planning(policy):
            yield f"{planner} planned against {base_of(policy).name}, and not against +mpc."
        yield knows_the_map(entrant.policy, arena.scenario, name)
        yield seen_before(entrant.policy, arena.tracks, name)
        yield from notes_on(base_of(policy), name)
    if arena.county and arena.county.strip().lower() == "train":
        yield "These episodes are on the training map, so they are no test."
    yield arena.scenario.terrain.caveat if arena.scenario.terrain else None
    for attacker in attackers:
        yield misfit(attacker, arena.scenario)
        yield from notes_on(attacker, attacker.name)
    if arena.tracks is not None:
        yield from arena.tracks.reading
        yield from Clips(arena.tracks, arena.scenario).notes()
        if any(flown_in(x.policy, arena.scenario).shield for x in lineup.entrants.values()):
            yield "The shield is proved for the scenario's own starts, and not for a recording's."
        yield f"These episodes overlap, so the intervals count them as {worth:.1f} separate ones."
