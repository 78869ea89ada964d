"""Which of the shield's premises a flight has broken, and for how long each breach counts."""

from relay_gym.robot.senses import CLOCK_ROUNDING
from relay_gym.scenario import Scenario

_LATE = 1.5  # steps, with no shield
_MISFIT = "The vehicle has strayed in this flight, so it is not the scenario's. Raise wind."

Problems = dict[str, str]  # a reason for each status that applies


class Premises:
    doubt: str | None
    """Why the state may not be safe, until a reading shows that it is."""
    uneven: bool
    """Whether a call has come early."""

    def __init__(self, scenario: Scenario) -> None:
        self._shielded, self._dt = scenario.shield, scenario.dt
        broken = scenario.shield and "; ".join(scenario.guarantees()["shield_collision"].broken_by)
        self.unproved = f"The shield is not proved here: {broken}." if broken else None
        self.reset()

    def reset(self) -> None:
        self.doubt, self.uneven, self._has_strayed = None, False, False

    def suspect(self, reason: str) -> None:
        if self._shielded:
            self.doubt = reason

    def broken_in(self, elapsed: float, flew_safe: bool, of_the_move: Problems) -> Problems:
        """Those of the `elapsed` time between two calls. The safe command may be held for any."""
        problems, bound = of_the_move if self._shielded else {}, self._shielded and not flew_safe
        if elapsed > (self._dt + CLOCK_ROUNDING if bound else _LATE * self._dt):
            problems["late"] = f"The last command was held for {elapsed:g} s, and dt={self._dt:g}."
        if problems:
            self.suspect(next(iter(problems.values())))
            self._has_strayed |= "strayed" in problems
        if bound and elapsed < self._dt - CLOCK_ROUNDING and not self.uneven:
            self.uneven, self.doubt = True, "A call came early, which is allowed for from now on."
        return problems

    def after_reading(self, shown: bool, unranged: str | None) -> str | None:
        """Why the proof does not cover the next step, if so. A safe state is not enough for a
        vehicle that has once left the model."""
        if unranged and self._shielded:
            self.doubt = self.doubt or unranged
        elif shown:
            self.doubt = None
        doubt = self.doubt and f"{self.doubt} No reading since has shown the relay to be safe."
        return self.unproved or doubt or (_MISFIT if self._has_strayed else None)
