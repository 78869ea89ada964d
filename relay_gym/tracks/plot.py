"""A picture of a recording: where the agents went, and when each was recorded."""

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from relay_gym.tracks.recording import Tracks
from relay_gym.tracks.summary import printable

_MOST_POINTS, _MOST_RUNS, _MOST_LABELS = 200_000, 20_000, 25


def plot(tracks: Tracks) -> Figure:
    figure = Figure(figsize=(11, 5), layout="constrained")
    ground, timeline = figure.subplots(1, 2, width_ratios=(3, 2))
    runs, stride = tracks.runs[:_MOST_RUNS], len(tracks.points) // _MOST_POINTS + 1
    colours = colormaps["tab10"](runs[:, 0] % 10)
    paths = (tracks.points[first : last + 1 : stride] for _, first, last in runs)
    lines = [np.column_stack([path.real, path.imag]) for path in paths]
    ground.add_collection(LineCollection(lines, colors=colours, linewidths=0.9))
    ground.scatter(*np.array([line[0] for line in lines]).T, s=8, c=colours)
    ground.set(xlabel="x, or east (m)", ylabel="y, or north (m)", title="Paths, from each dot")
    ground.set_aspect("equal", "datalim")
    few = len(tracks.ids) <= _MOST_LABELS
    spans = tracks.times[runs[:, 1]], tracks.times[runs[:, 2]]
    timeline.hlines(runs[:, 0], *spans, colors=colours, linewidth=6 if few else 1.5)
    timeline.set(xlabel="Time (s)", ylabel="Agent", title="When each is recorded")
    if few:
        timeline.set_yticks(
            range(len(tracks.ids)), list(map(printable, tracks.ids)), parse_math=False
        )
    for axes in (ground, timeline):
        axes.grid(alpha=0.25)
    return figure
