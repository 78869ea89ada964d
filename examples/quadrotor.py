"""RotorPy's Hummingbird under a velocity loop. Run this to write a log for `relay-gym fit`."""

import numpy as np
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor

TICK = 0.01  # s
LOOP_SECONDS, MAX_ACCEL = 0.4, 5.0
MOST_TILT_DEG, MOST_HEIGHT_ERROR = 60.0, 1.0
_STEEPEST_DEG = 42.0  # that it asks for in three dimensions
_QUICKEST_TILT = np.radians(220)  # a second
_LEAST_LIFT = 4.5  # m/s², without which the rotors cannot steer
_HOVER = (quad_params["mass"] * 9.81 / (4 * quad_params["k_eta"])) ** 0.5  # rad/s


class CrashError(Exception):
    """The flight tells nothing about a policy."""


class Quadrotor:
    def __init__(self, position: tuple[float, float, float] = (0, 0, 0)) -> None:
        self.state = {name: np.zeros(3) for name in ("v", "w", "wind")}
        self.state |= {"x": np.array(position, float), "q": np.array([0.0, 0, 0, 1])}
        self.state["rotor_speeds"] = np.full(4, _HOVER)
        self._model = Multirotor(
            quad_params, self.state, "cmd_vel", integrator_kwargs={"first_step": TICK}
        )
        # The rotors have little torque in yaw. As stiff there as in roll, the loop saturates them.
        self._model.kp_att = np.array([544.0, 544.0, 20.0])
        self._model.kd_att = np.array([46.64, 46.64, 6.0])
        self._height, self._climb, self.most_tilt_deg = float(position[2]), 0.0, 0.0
        self._lean = np.zeros(2)  # the level thrust over the upward, as last asked for

    def fly(self, command: np.ndarray, seconds: float) -> None:
        """Follow a level velocity, or one with a climb as its third number.

        RotorPy's loop is proportional: left alone, it settles below the command, and asks for
        more tilt than the rotors have. So it is given the velocity that yields our acceleration.
        """
        level, climb = command[:2], command[2] if len(command) > 2 else 0.0
        for _ in range(round(seconds / TICK)):
            velocity, accel = self.state["v"], np.zeros(3)
            accel[:2] = _within((level - velocity[:2]) / LOOP_SECONDS, MAX_ACCEL)
            rising = np.clip((climb - self._climb) / LOOP_SECONDS, -MAX_ACCEL / 2, MAX_ACCEL)
            self._climb += rising * TICK
            self._height += self._climb * TICK
            below = self._height - self.state["x"][2]
            accel[2] = rising + 8 * (self._climb - velocity[2]) + 16 * below
            drag = 4 * quad_params["k_d"] * _HOVER + quad_params["c_Dx"] * np.linalg.norm(velocity)
            thrust = accel + velocity * drag / quad_params["mass"]
            thrust = self._upright(thrust) if len(command) > 2 else thrust
            wanted = velocity + thrust / quad_params["k_v"]
            self.state = self._model.step(self.state, {"cmd_v": wanted}, TICK)
            x, y = self.state["q"][:2]
            tilt = np.degrees(np.arccos(1 - 2 * (x * x + y * y)))
            self.most_tilt_deg = max(self.most_tilt_deg, tilt)
            if not (tilt < MOST_TILT_DEG and abs(below) < MOST_HEIGHT_ERROR):
                raise CrashError(
                    f"It tilted by {tilt:.0f}°, and was {-below:+.1f} m off its height."
                )

    def _upright(self, thrust: np.ndarray) -> np.ndarray:
        """A descent leaves less lift: the same push tilts it further, with less to right it. Quick
        changes of tilt then stop some rotors and race the others, and it cannot sink."""
        lift = np.clip(thrust[2] + 9.81, _LEAST_LIFT, 2 * 9.81)
        lean = _within(thrust[:2] / lift, np.tan(np.radians(_STEEPEST_DEG)))
        self._lean += _within(lean - self._lean, _QUICKEST_TILT * TICK)
        return np.append(self._lean * lift, lift - 9.81)


def _within(vector: np.ndarray, most: float) -> np.ndarray:
    return vector * min(1, most / (np.hypot(*vector) + 1e-9))


def write_log(path: str, seconds: float = 120.0, dt: float = 0.1) -> None:
    """Steps of every size, some held and some not, as a shield commands them."""
    quadrotor, rng, rows = Quadrotor(), np.random.default_rng(0), list[tuple[float, ...]]()
    while len(rows) * dt < seconds:
        angle = rng.uniform(0, 2 * np.pi)
        command = rng.uniform(0, 10) * np.array([np.cos(angle), np.sin(angle)])
        for _ in range(rng.choice([1, 2, 5, 10, 30])):
            rows.append((len(rows) * dt, *command, *quadrotor.state["x"][:2]))
            quadrotor.fly(command, dt)
    np.savetxt(path, rows, "%.4f", ",", header="time_s,cmd_x,cmd_y,x_m,y_m", comments="")


if __name__ == "__main__":
    write_log("flight.csv")
