"""`Game`: the simulator as one role sees it, with the other side played by an opponent."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relay_gym import roles
from relay_gym.core.figures import INFO, totals
from relay_gym.core.model.scoring import AGENTS_TERMS, RELAY_TERMS
from relay_gym.core.observed import Observed
from relay_gym.core.simulator import MAX_WORLDS, Simulator
from relay_gym.envs.opponents import Opponents, OpposingAgents, OpposingRelay, load_opponents
from relay_gym.errors import InputError, choice, warn_of, whole_number, yes_or_no
from relay_gym.policies import Policy
from relay_gym.policies.misfit import doubts
from relay_gym.scenario import Scenario
from relay_gym.tracks.clips import Clips
from relay_gym.tracks.loading import TracksLike, load_tracks


class Game:
    def __init__(
        self,
        role: str,
        scenario: Scenario,
        opponent: Opponents = None,
        count: int = 1,
        threads: int | None = None,
        tracks: TracksLike | None = None,
        own: bool = False,
        *,
        observed: Observed | None = None,
        county: str | None = None,
        reward_terms: bool | str = False,
        hold: int = 1,
    ) -> None:
        self.role = role = choice("role", role, roles.ROLES)
        self.evading, self.observed = role == "evader", observed
        self.flat_terms = isinstance(reward_terms, str) and reward_terms == "flat"
        count = whole_number("num_envs", count, 1, MAX_WORLDS)
        if observed:
            observed.require(role, scenario, count)
        if whole_number("hold", hold, 1, 10_000) > 1 and self.evading:
            raise InputError("hold is for the relay's roles. The agents have action_repeat.")
        pool = load_opponents(opponent, role, scenario, count, recorded=tracks is not None)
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
        )
        if self.evading:
            simulator.script(slice(None), None)
        else:
            simulator.seat_relay(slice(None), residual=role == "residual")
        opposition = OpposingRelay if self.evading else OpposingAgents
        self.opponent = opposition(simulator, pool, own)
        self._warnings = [
            note for p in pool if isinstance(p, Policy) for note in doubts(p, scenario)
        ]
        self.repeat = scenario.action_repeat if self.evading else int(hold)

    @classmethod
    def scripted(cls, role: str, simulator: Simulator, hold: int = 1, flat: bool = False) -> "Game":
        """For a relay's role, in worlds that are set up already and whose agents follow scripts."""
        game = cls.__new__(cls)
        game.role, game.evading, game.repeat, game._warnings = role, False, hold, []
        game.simulator, game.opponent = simulator, OpposingAgents(simulator, [], own=False)
        game.observed, game.flat_terms = simulator.observed, flat
        return game

    def warn(self) -> None:
        """Of opponents and tracks that do not fit the scenario. `evaluate` has notes instead."""
        clips = self.simulator.clips
        warn_of(*self._warnings, *(clips.notes() if clips else []))

    def reset(
        self,
        rows: np.ndarray | None = None,
        seeds: Sequence[int | None] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.simulator.reset(rows, seeds, options)
        self.opponent.reset(np.arange(self.simulator.count) if rows is None else rows)

    def warn_of_start(self, options: Mapping[str, Any] | None) -> None:
        if options or self.simulator.clips:
            warn_of(self.unshielded_note())

    def unshielded_note(self) -> str | None:
        """A sentence if these episodes break the premises of a shield that is otherwise proved."""
        simulator = self.simulator
        reasons = simulator.scenario.shield and simulator.breaches()["shield"]
        if reasons and simulator.scenario.guarantees()["shield_collision"].holds:
            return f"The shield is not proved in this episode: {'; '.join(reasons)}."
        return None

    def step(self, actions: np.ndarray) -> None:
        """Play `actions`, which the caller has checked. If the opponent fails, nothing moves."""
        simulator = self.simulator
        if self.repeat == 1 and not self.evading:
            self.opponent.act(simulator)
            simulator.relay_actions[...] = actions
            simulator.advance()
            return
        saved = simulator.save() if self.opponent.seats else None
        (simulator.agent_actions if self.evading else simulator.relay_actions)[...] = actions
        try:
            for k in range(self.repeat):
                self.opponent.act(simulator)
                simulator.advance(extend=k > 0)
        except BaseException:
            if saved is not None:
                simulator.restore(saved)
            raise

    def observations(self) -> Any:
        """An array with a row for each world, or a dict of those."""
        simulator = self.simulator
        if self.evading:
            return simulator.team_parts(self.observed)
        return simulator.parts() if simulator.observed else simulator.relay_observations()

    def outcome(self, constant: bool) -> tuple[float, float, bool, dict[str, Any]]:
        """For a batch of one: the relay's reward, the agents', whether it has ended, and `info`."""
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
        if finished or constant:
            info |= {name: values.item() for name, values in totals(simulator, INFO).items()}
        if simulator.meter:
            info |= simulator.metrics_of(0)
        if simulator.terms.size:
            info |= self.terms_info(self.evading)
        return relay, agents, finished, info

    def terms_info(self, evading: bool) -> dict[str, Any]:
        """For a batch of one."""
        terms = {name: term.item() for name, term in self.terms(evading).items()}
        return terms if self.flat_terms else {"reward_terms": terms}

    def terms(self, evading: bool) -> dict[str, np.ndarray]:
        """Of one side's last reward."""
        scenario, prefix = self.simulator.scenario, "reward_" * self.flat_terms
        names = *RELAY_TERMS, *AGENTS_TERMS, *(x.name for x in scenario.metrics)
        every = dict(zip(names, self.simulator.terms.T.copy(), strict=True))
        if not scenario.cut_weight:  # programs may count on the agents' having two terms
            del every["cut"]
        return {prefix + name: x for name, x in every.items() if (name in AGENTS_TERMS) == evading}

    def copies(self, rows: np.ndarray, exact: bool) -> "Game":
        """Unless `exact`, an opponent's random generators draw anew in each."""
        twin = copy.copy(self)
        twin.simulator = self.simulator.copies(rows)
        twin.opponent = self.opponent.copies(rows, exact)
        return twin


def row_of(observations: Any, row: int | slice) -> Any:
    if isinstance(observations, dict):
        return {key: part[row] for key, part in observations.items()}
    return observations[row]
