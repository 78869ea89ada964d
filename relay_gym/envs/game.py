"""`Game`: the simulator as one role sees it, with the other side played by an opponent."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relay_gym import roles
from relay_gym.core.readout import totals
from relay_gym.core.simulator import MAX_WORLDS, Simulator
from relay_gym.envs.opponents import Opponents, OpposingAgents, OpposingRelay, load_opponents
from relay_gym.errors import choice, warn_of, whole_number
from relay_gym.policies import Policy
from relay_gym.policies.misfit import doubts
from relay_gym.scenario import Scenario
from relay_gym.tracks.clips import Clips
from relay_gym.tracks.loading import TracksLike, load_tracks

EPISODE_INFO = ("fov_retention", "link_retention", "collisions", "is_success")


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
    ) -> None:
        self.role = role = choice("role", role, roles.ROLES)
        self.evading = role == "evader"
        count = whole_number("num_envs", count, 1, MAX_WORLDS)
        pool = load_opponents(opponent, role, scenario, count, recorded=tracks is not None)
        clips = None if tracks is None else Clips(load_tracks(tracks), scenario)
        self.simulator = simulator = Simulator(
            scenario, count, clips=clips, reward_agents=self.evading, threads=threads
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
        self.repeat = scenario.action_repeat if self.evading else 1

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
        if not self.evading:
            self.opponent.act(simulator)
            simulator.relay_actions[...] = actions
            simulator.advance()
            return
        saved = simulator.save() if self.opponent.actors else None
        simulator.agent_actions[...] = actions
        try:
            for k in range(self.repeat):
                self.opponent.act(simulator)
                simulator.advance(extend=k > 0)
        except BaseException:
            if saved is not None:
                simulator.restore(saved)
            raise

    def observations(self) -> np.ndarray:
        simulator = self.simulator
        return simulator.team_observations() if self.evading else simulator.relay_observations()


def outcome_of(simulator: Simulator, constant: bool) -> tuple[float, float, bool, dict[str, Any]]:
    """For a batch of one: the relay's reward, the agents', whether it has ended, and `info`."""
    relay, agents, least, cost, change, finished, in_view, collision, linked, in_frame = (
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
    if "all_in_frame" in simulator.layout.step_info:
        info["all_in_frame"] = in_frame
    if finished or constant:
        so_far = totals(simulator)
        info |= {name: so_far[name].item() for name in EPISODE_INFO}
    return relay, agents, finished, info
