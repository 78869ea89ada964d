"""Which of the shield's premises a flight has broken, and for how long each breach counts."""

import math

from relay_gym.robot.senses import CLOCK_ROUNDING, Senses
from relay_gym.scenario import Scenario

_LATE = 1.5  # steps, with no shield
_WRONG_VEHICLE = "The vehicle has strayed in this flight, so it is not the scenario's. Raise wind."

Problems = dict[str, str]  # a reason for each status that applies


class Premises:
    why_unsafe: str | None
    """The reason why the state may not be safe. It is cleared when a reading shows that the state
    is safe."""
    uneven: bool
    """Whether a call has come early."""

    def __init__(self, scenario: Scenario) -> None:
        self._shielded, self._dt = scenario.shield, scenario.dt
        self._dead_time = scenario.span("dead_time")[1]
        broken = scenario.shield and "; ".join(scenario.guarantees()["shield_collision"].broken_by)
        self.unproved = f"The shield is not proved here: {broken}." if broken else None
        self.reset()

    def reset(self) -> None:
        self.why_unsafe, self.uneven, self._has_strayed = None, False, False
        self._breach, self._safe_from = "", -math.inf

    def forget_time(self) -> None:
        """Restart any wait for the state to become safe, because the clock was set back."""
        self._safe_from = math.inf if self._breach else -math.inf

    def suspect(self, reason: str) -> None:
        if self._shielded:
            self.why_unsafe = reason

    def violations_since_last_call(
        self, elapsed: float, flew_safe: bool, of_the_move: Problems
    ) -> Problems:
        """Return the shield's assumptions that failed since the last call. The safe command may be
        held for any length of time."""
        problems, bound = of_the_move if self._shielded else {}, self._shielded and not flew_safe
        if elapsed > (self._dt + CLOCK_ROUNDING if bound else _LATE * self._dt):
            problems["late"] = f"The last command was held for {elapsed:g} s, and dt={self._dt:g}."
        if problems:
            self.suspect(next(iter(problems.values())))
            self._has_strayed |= "strayed" in problems
        if bound and elapsed < self._dt - CLOCK_ROUNDING and not self.uneven:
            self.uneven = True
            self.why_unsafe = "A call came early, which is allowed for from now on."
        return problems

    def after_reading(self, time: float, shown_safe: bool, senses: Senses) -> str | None:
        """Return why the proof does not cover the next step, or None if it does.

        `shown_safe` says that the measurements show the state to be safe at the moment when the
        next command begins to act. That is not enough if the vehicle has ever strayed from the
        model.
        """
        if not self._shielded:
            return None
        self.why_unsafe = self.why_unsafe or senses.unranged
        if breach := " ".join(dict.fromkeys(filter(None, (self.why_unsafe, senses.unforeseen)))):
            self._breach, self._safe_from = breach, math.inf
        if shown_safe and not senses.unranged:
            self.why_unsafe, self._safe_from = None, min(self._safe_from, time + self._dead_time)
        lasting = self.unproved or (_WRONG_VEHICLE if self._has_strayed else None)
        if not lasting and time < self._safe_from - CLOCK_ROUNDING:
            return f"{self._breach} No reading since has shown the relay to be safe by now."
        return lasting
