"""RotorPy's Hummingbird under a velocity loop. Run this to measure its step response."""

import numpy as np
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor
from scipy.optimize import least_squares

TICK = 0.01  # s
LOOP_SECONDS, MAX_ACCEL = 0.4, 6.0
_HOVER = (quad_params["mass"] * 9.81 / (4 * quad_params["k_eta"])) ** 0.5  # rad/s


class Quadrotor:
    def __init__(self) -> None:
        self.state = {name: np.zeros(3) for name in ("x", "v", "w", "wind")}
        self.state |= {"q": np.array([0.0, 0, 0, 1]), "rotor_speeds": np.full(4, _HOVER)}
        self._model = Multirotor(
            quad_params, self.state, "cmd_vel", integrator_kwargs={"first_step": TICK}
        )

    def fly(self, command: np.ndarray, seconds: float) -> None:
        """RotorPy's loop is proportional: left alone, it settles below the command, and asks for
        more tilt than the rotors have. So it is given the velocity that yields our acceleration."""
        for _ in range(round(seconds / TICK)):
            velocity = self.state["v"][:2]
            accel = (command - velocity) / LOOP_SECONDS
            accel *= min(1, MAX_ACCEL / (np.hypot(*accel) + 1e-9))
            drag = 4 * quad_params["k_d"] * _HOVER + quad_params["c_Dx"] * np.hypot(*velocity)
            wanted = velocity + (accel + velocity * drag / quad_params["mass"]) / quad_params["k_v"]
            control = {"cmd_v": np.append(wanted, -self.state["x"][2])}
            self.state = self._model.step(self.state, control, TICK)


def step_response() -> tuple[float, float, float, float]:
    """The lag, acceleration limit and dead time of relay-gym's model that fit some steps of the
    command best, and the rms error in m/s."""
    quadrotor, steps, times = Quadrotor(), [], np.arange(1, 81) * 0.05
    for command in (2.0, -5.0, 5.0, -9.0, 0.0):
        before, speeds = quadrotor.state["v"][0], []
        for _ in times:
            quadrotor.fly(np.array([command, 0]), 0.05)
            speeds.append(quadrotor.state["v"][0])
        steps.append((command - before, command - np.array(speeds)))

    def misses(guess: np.ndarray) -> np.ndarray:
        (lag, accel, dead), errors = guess, []
        for size, left in steps:
            since = np.maximum(times - dead, 0)
            straining = np.minimum(since, max(abs(size) / accel - lag, 0))
            model = (abs(size) - accel * straining) * np.exp((straining - since) / lag)
            errors.append(np.sign(size) * model - left)
        return np.concatenate(errors)

    fit = least_squares(misses, [0.4, 5, 0.05], bounds=(1e-3, 50))
    lag, accel, dead = fit.x
    return lag, accel, dead, float(np.sqrt(np.mean(fit.fun**2)))


if __name__ == "__main__":
    print("lag {:.2f} s, {:.2f} m/s², dead time {:.2f} s; rms {:.2f} m/s".format(*step_response()))
