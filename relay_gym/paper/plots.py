"""The trajectories of the experiments, and the q curves."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from relay_gym import theory
from relay_gym.paper.experiments import BISECTOR, DT, FOV_DEG, Flight
from relay_gym.paper.spatial import Course

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")


def _draw_flight(axes: Axes, flight: Flight) -> None:
    moments = np.linspace(0, len(flight.relay) - 1, 6).astype(int)
    borders = BISECTOR * np.exp(1j * np.radians([-FOV_DEG / 2, FOV_DEG / 2]))
    for moment in moments:
        low, high = borders * 1.15 * max(flight.distances[moment].max(), 10)
        cone = flight.relay[moment] + np.array([low, 0, high])
        axes.plot(cone.real, cone.imag, color="#b8a04a", linewidth=0.7)
    for path, colour in zip([flight.relay, *flight.agents.T], ["black", *_COLOURS], strict=False):
        axes.plot(path[::20].real, path[::20].imag, color=colour, linewidth=1.2)
        marker = "D" if colour == "black" else "o"
        axes.plot(path[moments].real, path[moments].imag, marker, color=colour, markersize=3.5)
    axes.set_aspect("equal", adjustable="datalim")
    axes.tick_params(labelsize=8)


def trajectories(flights: Mapping[str, Flight]) -> Figure:
    figure = Figure(figsize=(14, 6.2), layout="constrained")
    for axes, (name, flight) in zip(figure.subplots(2, 5).flat, flights.items(), strict=True):
        _draw_flight(axes, flight)
        axes.set_title(name, fontsize=10)
    figure.supxlabel(
        "Metres. The relay (black), its cone and the agents are marked every 6 s. "
        "A number in a title is the gain over the critical gain.",
        fontsize=10,
    )
    return figure


def courses(flown: Mapping[str, Course]) -> Figure:
    figure = Figure(figsize=(11, 4), layout="constrained")
    faces, ring = figure.subplots(1, 2)
    for name, course in flown.items():
        times = DT * np.arange(len(course.distances))
        if "rammer" in name:
            ring.plot(times, course.distances.min(axis=1), label=name)
        else:
            colour = _COLOURS[len(faces.lines) // 2]
            faces.plot(
                times, course.overshoots, "--" if "0.9" in name else "-", c=colour, label=name
            )
    faces.set(xlabel="Time (s)", ylabel="Outermost agent past a face (°)")
    ring.set(xlabel="Time (s)", ylabel="Nearest agent (m)")
    for axes in (faces, ring):
        axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
        axes.grid(alpha=0.25)
    return figure


def q_curves() -> Figure:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for fov_deg, colour in zip((30, 60, 90, 120, 150, 180), _COLOURS, strict=True):
        angles = np.linspace(0, fov_deg / 2, 100)
        pulls = [theory.q(fov_deg, angle) for angle in angles]
        axes.plot(angles, pulls, color=colour, label=f"γ = {fov_deg // 2}°")
        axes.plot(theory.worst_angle(fov_deg), theory.q_star(fov_deg), "o", color=colour)
    axes.set(xlabel="φ (°)", ylabel="q(φ)", title="The pull after an escaping agent; dots mark q*")
    axes.legend(frameon=False, ncols=2)
    axes.grid(alpha=0.25)
    return figure
