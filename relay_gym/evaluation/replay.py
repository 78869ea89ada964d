"""`Replay`: one episode, which is stepped only as fast as the window of `play` asks for scenes."""

from typing import Any

from relay_gym.core.observed import Observed
from relay_gym.errors import InputError, warn_of
from relay_gym.evaluation.lineup import Competitor
from relay_gym.evaluation.match import Match, Setup
from relay_gym.evaluation.rollout import snapshot_with
from relay_gym.policies.mismatch import mismatch_note


class Replay:
    """Plays one episode for the window of `play`.

    If `steered` is `relay` or `agent`, the relay or the first agent follows `stick` instead of its
    policy. The scenes include the images in `shown`, or else those that the policy observes.
    """

    def __init__(
        self,
        competitor: Competitor,
        setup: Setup,
        seed: int,
        steered: str | None = None,
        shown: Observed | None = None,
    ) -> None:
        self.policy, self._shown, setup = competitor.policy, shown, competitor.playing_in(setup)
        if steered and setup.planner:
            raise InputError(f"{setup.planner} cannot foresee you: watch it, or steer without it.")
        self.steered = steered
        self.stick = 0j  # a world-frame velocity, of length 1 at top speed
        self.lift = 0j  # up + i·yaw, where there are those
        self._match = Match(self.policy, setup, 1)
        self._simulator = simulator = self._match.simulator
        self._match.game.warn()
        if steered != "relay":
            warn_of(mismatch_note(self.policy, setup.scenario))
        # Flown as a zero residual, `bearing` shows as the base arrow, as under a learned one.
        self._is_base = self.policy.is_bearing and steered != "relay"
        self._is_base &= not setup.planner
        if self._is_base or steered == "relay":
            simulator.configure_relay(slice(None), residual=self._is_base)
        if steered == "agent":
            simulator.take_agent(0)
        self.restart(seed)

    def restart(self, seed: int) -> None:
        self._match.begin([seed])
        self.seed = seed
        self._before = self._after = self._snapshot()

    @property
    def end(self) -> float:
        return self._simulator.scenario.steps * self._simulator.scenario.dt

    def at(self, time: float) -> Any:
        """Return the scene at a `time` no earlier than the last, drawn between two steps if need
        be."""
        time = min(time, self.end)
        while self._after.time < time - 1e-9:
            self._step()
        before, after = self._before, self._after
        if after.time <= time + 1e-9:
            return after
        return after.back_towards(before, (after.time - time) / (after.time - before.time))

    def _step(self) -> None:
        simulator = self._simulator
        action, size = simulator.stick_action(self.stick, self.lift), simulator.layout.agent_actions
        self._match.oppose()
        if self.steered == "agent":
            simulator.agent_actions[0, :size] = action[:size]
        if self.steered == "relay":
            simulator.relay_actions[0] = action
        elif not self._is_base:
            simulator.relay_actions[...] = self._match.decide()
        simulator.advance()
        self._before, self._after = self._after, self._snapshot()

    def _snapshot(self) -> Any:
        return snapshot_with(self._simulator, self._shown)
