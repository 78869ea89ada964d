"""`VehicleFit`: the lag, acceleration limit and dead time that explain a log, and the wind that
covers the rest."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares

from relay_gym.core.model.vehicle import flown
from relay_gym.errors import InputError
from relay_gym.fitting.log import FlightLog
from relay_gym.machinery.jit import kernel

LEAST_SECONDS = 10.0
_SETTLING = 1.0  # s, in which commands from before the log may still act
_SLOW = 1.5  # s; what changes more slowly is taken for wind, and does not pull the fit
_LEAST_CHANGE = 0.1  # m/s rms
_LEAST_SIGNAL = 2.0  # times the misfit
_MOST_FITTED = 6_000  # samples; the wind covers them all
_BOUNDS = (0.0, 0.05, 0.0, -np.inf, -np.inf), (10.0, 1e3, 2.0, np.inf, np.inf)


@kernel
def _replay(
    sent: np.ndarray,
    commands: np.ndarray,
    times: np.ndarray,
    lag: float,
    accel: float,
    v: complex,
    states: np.ndarray,
) -> None:
    """Fill in the model's position, velocity and velocity error at `times`. Each command acts from
    its time in `sent`."""
    now, here, command, k = times[0], 0.0j, v, 0
    for i in range(len(times)):
        worst = 0.0
        while True:
            changes = k < len(sent) and sent[k] < times[i]
            until = max(sent[k], now) if changes else times[i]
            worst = max(worst, abs(command - v)) if until > now else worst
            moved, v = flown(v, command, lag, accel, until - now)
            here, now = here + moved, until
            if not changes:
                break
            command, k = commands[k], k + 1
        states[0, i], states[1, i], states[2, i] = here, v, worst


@dataclass(frozen=True)
class VehicleFit:
    settings: dict[str, float]  # lag, relay_accel, dead_time and wind
    saturated: bool  # if not, relay_accel is only the most that the log asks for
    times: np.ndarray
    commanded: np.ndarray
    measured: np.ndarray
    modelled: np.ndarray

    def summary(self) -> str:
        s, misses = self.settings, np.abs(self.measured - self.modelled)
        explained = 1 - np.mean(misses**2) / np.var(self.measured)
        lines = [
            f"lag {s['lag']:g} s, relay_accel {s['relay_accel']:g} m/s², "
            f"dead_time {s['dead_time']:g} s, wind {s['wind']:g} m/s",
            f"The model explains {explained:.1%} of the velocity's variance over "
            f"{np.ptp(self.times):.0f} s. It is out by {np.sqrt(np.mean(misses**2)):.2f} m/s rms, "
            f"and by {misses.max():.2f} at most, which the wind covers.",
        ]
        if not self.saturated:
            lines.append(
                "The log never meets a limit of acceleration, so relay_accel is the most that it "
                "shows. Command larger changes to find the limit."
            )
        return "\n".join(lines)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def fit_vehicle(log: FlightLog, dt: float = 0.1) -> VehicleFit:
    """Fit the vehicle model to a log. If the log has positions, we fit mean velocities over `dt`,
    since those are what the shield's proof bounds."""
    sent, commands = log.commands
    times, motion = (a[log.motion.times >= sent[0]] for a in log.motion)
    if len(times) < 50 or np.ptp(times) < LEAST_SECONDS:
        raise InputError(
            f"The log is too short to tell: {len(times)} samples over "
            f"{np.ptp(times) if len(times) else 0:g} s. Fly for at least {LEAST_SECONDS:g} s, "
            "and log 5 samples a second or more."
        )
    interval = float(np.median(np.diff(times)))
    stride = max(1, int(dt / interval + 1e-6)) if log.has_positions else 1
    times, motion, interval = times[::stride], motion[::stride], interval * stride

    def velocities(values: np.ndarray) -> np.ndarray:
        return np.diff(values) / np.diff(times[: len(values)]) if log.has_positions else values[1:]

    def replay(guess: np.ndarray, count: int) -> np.ndarray:
        lag, accel, dead, x, y = guess
        states = np.empty((3, min(count, len(times))), complex)
        _replay(sent + dead, commands, times[:count], lag, accel, complex(x, y), states)
        return states

    def modelled(guess: np.ndarray, count: int = len(times)) -> np.ndarray:
        return velocities(replay(guess, count)[0 if log.has_positions else 1])

    measured, settled = velocities(motion), int(np.searchsorted(times, times[0] + _SETTLING))

    def quick(values: np.ndarray) -> np.ndarray:
        values = np.array([values.real, values.imag])[:, settled:]
        return (values - uniform_filter1d(values, 1 + 2 * math.ceil(_SLOW / interval / 2))).ravel()

    def misses(guess: np.ndarray) -> np.ndarray:
        predicted = modelled(guess, max(_MOST_FITTED, int(60 / interval)))
        return quick(measured[: len(predicted)] - predicted)

    first = measured[0].real, measured[0].imag
    starts = [(0.4, accel, dead, *first) for accel in (2, 6, 20) for dead in (0.03, 0.27)]
    fits = (least_squares(misses, x, bounds=_BOUNDS, x_scale="jac", max_nfev=60) for x in starts)
    best = min(fits, key=lambda fit: fit.cost).x
    signal, noise = _rms(quick(modelled(best))), _rms(misses(best))
    if (
        _rms(commands - commands.mean()) < _LEAST_CHANGE
        or _rms(quick(measured)) < _LEAST_CHANGE / 4
    ):
        raise InputError(
            "The flight is too still to tell. Command steps of a few m/s, every second or two."
        )
    if signal < _LEAST_SIGNAL * noise or _rms(measured - modelled(best)) > 0.6 * _rms(measured):
        raise InputError(
            "The motion follows the commands too little to tell. Check that both are in one fixed "
            "frame and in metres, and command larger steps if the measurements are noisy."
        )
    asked = float(replay(best, len(times))[2, settled:].real.max()) / max(best[0], 1e-3)
    saturated = best[1] < 0.95 * asked
    best[:3] = np.round([best[0], min(best[1], asked), best[2]], 3)
    predicted = modelled(best)[settled:]
    wind = math.ceil(100 * np.abs(measured[settled:] - predicted).max() - 0.01) / 100
    settings = dict(zip(("lag", "relay_accel", "dead_time"), best[:3].tolist(), strict=True))
    shown = times[1 + settled :]
    told = commands[np.searchsorted(sent, shown) - 1]
    return VehicleFit(
        settings | {"wind": wind}, saturated, shown, told, measured[settled:], predicted
    )
