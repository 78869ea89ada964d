"""A flight beside the model that was fitted to it."""

import numpy as np
from matplotlib.figure import Figure

from relay_gym.fitting.model import VehicleFit

_SHOWN_SECONDS = 30.0


def plot(fit: VehicleFit) -> Figure:
    figure = Figure(figsize=(10, 7), layout="constrained")
    *tops, bottom = figure.subplots(3)
    first = fit.times < fit.times[0] + _SHOWN_SECONDS
    for axes, name, part in zip(tops, "xy", (np.real, np.imag), strict=True):
        axes.step(fit.times[first], part(fit.commanded[first]), color="#b8bec6", label="command")
        axes.plot(fit.times[first], part(fit.measured[first]), color="#0072b2", label="measured")
        axes.plot(fit.times[first], part(fit.modelled[first]), "--", color="#d55e00", label="model")
        axes.set(ylabel=f"Velocity in {name} (m/s)")
    tops[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    bottom.plot(fit.times, np.abs(fit.measured - fit.modelled), color="#0072b2", linewidth=0.8)
    bottom.axhline(fit.settings["wind"], color="#d55e00", label="wind")
    bottom.set(xlabel="Time (s)", ylabel="Misfit, whole log (m/s)", ylim=(0, None))
    bottom.legend(loc="lower right")
    return figure
