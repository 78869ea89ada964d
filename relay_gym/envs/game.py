"""`Game`: the simulator as one role sees it, with the other side played by an opponent."""

import copy
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from relay_gym import roles
from relay_gym.core.figures import INFO, totals
from relay_gym.core.model.scoring import AGENTS_TERMS, RELAY_TERMS
from relay_gym.core.observed import Observed
from relay_gym.core.simulator import MAX_WORLDS, Imagining, Simulator
from relay_gym.envs.opponents import Opponents, OpposingAgents, OpposingRelay, load_opponents
from relay_gym.envs.view import WorldView
from relay_gym.errors import InputError, choice, warn_of, whole_number, yes_or_no
from relay_gym.policies import PolicyRecord
from relay_gym.policies.mismatch import mismatch_note
from relay_gym.scenario import Scenario
from relay_gym.tracks.clips import Clips
from relay_gym.tracks.loading import TracksLike, load_tracks


class Game:
    """A batch of worlds as one role plays them, with an opponent on the other side.

    `batch_type` is the class that `fork` and `imagine` return, or None if they are not offered.
    `use_original` is as for `actor_for`. If `shield_by_default` is False, an opposing relay gets
    the shield only if the scenario or the relay's name asks for it. The other arguments are those
    of `RelayVectorEnv`.
    """

    started = False
    fixed_seed: int | None = None
    """If this is set, the game plays this seed's episode, whatever seed, starts or ranges it is
    asked for."""
    was_overruled = False
    """Whether `fixed_seed` has overruled a request for another episode."""

    def __init__(
        self,
        role: str,
        scenario: Scenario,
        opponent: Opponents = None,
        count: int = 1,
        threads: int | None = None,
        tracks: TracksLike | None = None,
        *,
        batch_type: Any = None,
        use_original: bool = False,
        shield_by_default: bool = True,
        observed: Observed | None = None,
        county: str | None = None,
        reward_terms: bool | str = False,
        constant_info: bool = False,
        hold: int = 1,
        checks_starts: bool = True,
    ) -> None:
        self.role = role = choice("role", role, roles.ROLES)
        self.evading, self.observed = role == "evader", observed
        self.batch_type, self.shield_by_default = batch_type, shield_by_default
        self.flat_terms = isinstance(reward_terms, str) and reward_terms == "flat"
        self.constant_info = yes_or_no("constant_info", constant_info)
        count = whole_number("num_envs", count, 1, MAX_WORLDS)
        if role == "generalist":
            roles.require_terrain_for_generalist(scenario)
            if observed:
                raise InputError(
                    "The role 'generalist' has one observation. To choose keys, take the role "
                    "'direct', where observe=['generalist'] gives the same entries."
                )
        if observed:
            observed.require(scenario, count)
        if whole_number("hold", hold, 1, 10_000) > 1 and self.evading:
            raise InputError("hold is for the relay's roles. The agents have action_repeat.")
        pool = load_opponents(
            opponent, role, scenario, count, tracks is not None, shield_by_default
        )
        clips = None if tracks is None else Clips(load_tracks(tracks), scenario)
        self.simulator = simulator = Simulator(
            scenario,
            count,
            clips=clips,
            reward_agents=self.evading,
            threads=threads,
            observed=None if self.evading else observed,
            county=county,
            reward_terms=self.flat_terms or yes_or_no("reward_terms", reward_terms),
            checks_starts=checks_starts,
        )
        if self.evading:
            simulator.script(slice(None), None)
        else:
            simulator.configure_relay(slice(None), residual=role == "residual")
        opposition = OpposingRelay if self.evading else OpposingAgents
        self.opponent = opposition(simulator, pool, use_original)
        self._warnings = [mismatch_note(x, scenario) for x in pool if isinstance(x, PolicyRecord)]
        self.repeat = scenario.action_repeat if self.evading else int(hold)

    @classmethod
    def scripted(cls, role: str, simulator: Simulator, batch_type: Any) -> "Game":
        """Make a relay's game from a simulator that is already set up, and whose agents follow
        scripts."""
        game = cls.__new__(cls)
        game.role, game.evading, game.repeat, game._warnings = role, False, 1, []
        game.simulator, game.opponent = simulator, OpposingAgents(simulator, [], use_original=False)
        game.observed, game.batch_type, game.started = simulator.observed, batch_type, True
        game.flat_terms, game.constant_info, game.shield_by_default = False, False, True
        return game

    def view(self, rows: np.ndarray, role: str, observed: Observed | None) -> WorldView:
        """Return a read-only view of the worlds in `rows`, for an actor that asks for one.

        A relay sees them as its role does. The agents' controller sees them as the relay does.
        """
        if role == "evader":
            role, observed = self.role, self.observed
        return WorldView(self, rows, role, observed)

    def observation_space(self) -> Any:
        return roles.observation_space(self.role, self.simulator.scenario, self.observed)

    def action_space(self) -> Any:
        scenario, clips = self.simulator.scenario, self.simulator.clips
        tracks = clips.tracks.to_dict() if clips else None
        return roles.action_space(self.role, scenario, observed=self.observed, tracks=tracks)

    def warn(self) -> None:
        """Warn of opponents and tracks that do not fit the scenario. `evaluate` reports these as
        notes instead."""
        clips = self.simulator.clips
        warn_of(*self._warnings, *(clips.notes() if clips else []))

    def require_started(self) -> None:
        if not self.started:
            raise ResetNeeded("Call reset() first.")

    def change_ranges(self, ranges: Any) -> None:
        if self.fixed_seed is None:
            self.simulator.change_ranges(ranges)
        else:
            self.was_overruled = True

    def reset(
        self,
        rows: np.ndarray | None = None,
        seeds: Sequence[int | None] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        if self.fixed_seed is not None:
            self.was_overruled |= seeds != [self.fixed_seed] or bool(options)
            seeds, options = [self.fixed_seed], None
        self.simulator.reset(rows, seeds, options)
        self.started = True
        self.opponent.reset(self, np.arange(self.simulator.count) if rows is None else rows)

    def undone_on_error(self) -> AbstractContextManager[None]:
        """Leave every world as it was if the block raises."""
        return self.simulator.undone_on_error()

    def warn_of_start(self, options: Mapping[str, Any] | None) -> None:
        if options or self.simulator.clips:
            warn_of(self.unshielded_note())

    def unshielded_note(self) -> str | None:
        """Return a sentence if these episodes break the premises of a shield that is otherwise
        proved."""
        simulator = self.simulator
        reasons = simulator.scenario.shield and simulator.breaches()["shield"]
        if reasons and simulator.scenario.guarantees()["shield_collision"].holds:
            return f"The shield is not proved in this episode: {'; '.join(reasons)}."
        return None

    def step(self, actions: np.ndarray, idle: np.ndarray | None = None) -> None:
        """Play `actions`, which the caller has checked, in the worlds that are not `idle`. If the
        opponent raises an error, no world moves."""
        simulator = self.simulator
        if self.repeat == 1 and self.role in roles.RELAY_ROLES:
            self.opponent.act(self)
            simulator.relay_actions[...] = actions
            simulator.advance(False, idle)
            return
        saved = simulator.save() if self.repeat > 1 and self.opponent.players else None
        (simulator.agent_actions if self.evading else simulator.relay_actions)[...] = actions
        try:
            for k in range(self.repeat):
                self.opponent.act(self)
                if self.role == "generalist":
                    simulator.correct_follow(np.atleast_2d(actions))
                simulator.advance(k > 0, idle)
        except BaseException:
            if saved is not None:
                simulator.restore(saved)
            raise

    def observations(self) -> Any:
        """Return an array with a row for each world, or a dict of those."""
        if self.observed is None and self.role in roles.RELAY_ROLES:  # a short cut, for speed
            return self.simulator.relay_observations()
        return self.observations_of(self.role, self.observed)

    def observations_of(self, role: str, observed: Observed | None) -> Any:
        """Return the observations that any role would get, with any choice of keys."""
        if role == "generalist":
            return self.simulator.generalist_observations()
        return self.simulator.observe(observed, role == "evader")

    def outcome(self) -> tuple[float, float, bool, dict[str, Any]]:
        """Return the last step's result in a batch of one: the relay's reward, the agents' reward,
        whether the episode has ended, and `info`."""
        simulator = self.simulator
        relay, agents, least, cost, change, finished, in_view, collision, linked, framed, fence = (
            simulator.outcomes.item(0)
        )
        info = {  # spelled out, since dict(zip(...)) would take a tenth of a whole step
            "all_in_view": in_view,
            "collision": collision,
            "all_linked": linked,
            "min_distance": least,
            "cost": cost,
            "shield_change": change,
        }
        if "all_in_frame" in simulator.step_info:
            info["all_in_frame"] = framed
            if "fence_overruled" in simulator.step_info:
                info["fence_overruled"] = fence
        if finished or self.constant_info:
            info |= {name: values.item() for name, values in totals(simulator, INFO).items()}
        if simulator.meter:
            info |= simulator.metrics_of(0)
        if simulator.terms.size:
            info |= self.terms_info(self.evading)
        return relay, agents, finished, info

    def terms_info(self, evading: bool) -> dict[str, Any]:
        """Return the reward's terms as entries of `info`, for a batch of one."""
        terms = {name: term.item() for name, term in self.terms(evading).items()}
        return terms if self.flat_terms else {"reward_terms": terms}

    def terms(self, evading: bool) -> dict[str, np.ndarray]:
        """Return the terms of the last reward: the agents' if `evading`, and otherwise the
        relay's."""
        scenario, prefix = self.simulator.scenario, "reward_" if self.flat_terms else ""
        names = *RELAY_TERMS, *AGENTS_TERMS, *(x.name for x in scenario.metrics)
        every = dict(zip(names, self.simulator.terms.T.copy(), strict=True))
        if not scenario.cut_weight:  # programs may count on the agents' having two terms
            del every["cut"]
        if not (scenario.reports_served or names.count("served") > 1):  # or a metric is so named
            del every["served"]
        return {prefix + name: x for name, x in every.items() if (name in AGENTS_TERMS) == evading}

    def require_copyable(self) -> None:
        if self.batch_type is None:
            raise InputError("PettingZoo's environment cannot fork or imagine. Take gym.make's.")

    def forked(self, rows: np.ndarray, seed: int | None) -> "Game":
        """Return a game whose k-th world is a copy of world `rows[k]`. With a `seed`, the copies
        get fresh random numbers for their noise, their scripts and their opponent."""
        twin = copy.copy(self)
        twin.simulator, twin.fixed_seed = self.simulator.copies(rows), None
        twin.opponent = self.opponent.copies(rows, exact=seed is None)
        twin.simulator.choose_thread_count()
        if seed is not None:
            twin.simulator.reseed(seed)
        return twin

    def imagined(
        self, role: str, rows: np.ndarray, count: int, seed: Any, how: Imagining
    ) -> "Game":
        """Return a game with `count` imagined worlds for each of `rows`. Each agrees with what that
        row's relay has sensed."""
        simulator = self.simulator.imagined(rows, count, seed, how)
        simulator.choose_thread_count()
        game = Game.scripted(role, simulator, self.batch_type)
        game.flat_terms, game.constant_info = self.flat_terms, self.constant_info
        if how.dt is None and not self.evading:
            game.repeat = self.repeat
        return game
