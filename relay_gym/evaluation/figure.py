"""The figure of `plot_episodes`. It uses Okabe and Ito's colours, and its line styles can be told
apart without colour."""

import itertools
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from relay_gym.evaluation.rollout import Episode
from relay_gym.files import printable
from relay_gym.terrain.height_map import Terrain
from relay_gym.terrain.sampling import grid_about, has_edge, nearest_ground

_PANEL_INCHES, _FONT = 1.75, 7
_COLOURS, _DASHES = ("#0072b2", "#e69f00", "#009e73", "#56b4e9"), ("-", (0, (4, 1.2)), ":", "-.")
_AGENT: Any = {"color": "#333333", "linewidth": 0.5}
_UNSEEN: Any = {"color": "black", "linewidth": 2.2, "solid_capstyle": "butt", "zorder": 4}
_UNLINKED: Any = {"color": "#e6a8cb", "linewidth": 5.5, "solid_capstyle": "butt", "zorder": 1.5}
_STATION: Any = {"marker": "p", "color": "#f0e442", "markeredgecolor": "black", "linestyle": ""}
_WHITE = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.4}
_LABEL: Any = {"textcoords": "offset points", "va": "center", "bbox": _WHITE, "size": _FONT - 1}


def figure_of(episodes: dict[str, Episode]) -> Figure:
    every = list(episodes.values())
    drawn = []
    if all(x.scenario.frequency_ghz for x in every):
        drawn.append(_rate)
    if all(x.scenario.dimensions == 3 for x in every):
        drawn.append(_height)
    width = _PANEL_INCHES * max(len(every), 2)
    strips = 0.075 * sum(min(x.scenario.n_agents, 6) + 2 for x in every)
    heights = [width / len(every), strips, *[0.62] * len(drawn)]
    with matplotlib.rc_context(
        {"font.size": _FONT, "axes.linewidth": 0.5, "text.parse_math": False}
    ):
        figure = Figure(figsize=(width, sum(heights) + 1.1), dpi=200, layout="constrained")
        halves: Any = figure.subfigures(2, height_ratios=[heights[0] + 0.5, sum(heights[1:]) + 0.6])
        upper, lower = halves
        above = upper.subplots(1, len(every), squeeze=False)[0]
        timed = lower.subplots(
            1 + len(drawn), sharex=True, squeeze=False, height_ratios=heights[1:]
        )[:, 0]
        styles = zip(itertools.cycle(_COLOURS), itertools.cycle(_DASHES))
        names = [printable(name if len(name) < 25 else f"{name[:22]}...") for name in episodes]
        span = 1.2 * max(np.ptp(_paths(x), axis=(0, 1)).max() for x in every) + 14
        for axes, name, episode, (colour, dashes) in zip(above, names, every, styles, strict=False):
            _from_above(axes, episode, span, colour)
            axes.set_title(name, color=colour, fontsize=_FONT + 1, fontweight="bold", pad=2)
            for timeline, line in zip(timed[1:], drawn, strict=True):
                line(timeline, episode, {"color": colour, "linestyle": dashes, "linewidth": 0.9})
        _losses(timed[0], names, every)
        _legends(upper, timed, names, every)
    return figure


def _paths(episode: Episode) -> np.ndarray:
    """Return the horizontal paths of the relay and the agents, of shape (steps, 1 + agents, 2)."""
    return np.hstack([episode.relay_position[:, None], episode.agent_positions])[..., :2]


def _period(episode: Episode) -> float:
    """Return the seconds between the marks on a path."""
    return float(np.diff(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, episode.time[-1]))[0])


def _from_above(axes: Any, episode: Episode, span: float, colour: str) -> None:
    paths = _paths(episode)
    middle = (paths.min(axis=(0, 1)) + paths.max(axis=(0, 1))) / 2
    (west, south), (east, north) = middle - span / 2, middle + span / 2
    if episode.terrain:
        _buildings(axes, episode.terrain, middle, span)
    axes.plot(*paths[:, 1:].transpose(2, 0, 1), **_AGENT)
    axes.plot(*paths[:, 0].T, color=colour, linewidth=1.1, zorder=3)
    for holds, style in ((episode.all_in_view, _UNSEEN), (episode.all_linked, _UNLINKED)):
        lost = ~holds | np.roll(~holds, -1) & (episode.time < episode.time[-1])
        axes.plot(*np.where(lost[:, None], paths[:, 0], np.nan).T, **style)
    marks = np.arange(0, episode.time[-1] + 1e-9, _period(episode))
    labelled: list[np.ndarray] = []
    for time, at in zip(marks, paths[np.searchsorted(episode.time, marks - 1e-9)], strict=True):
        axes.plot(*at[1:].T, "o", color=_AGENT["color"], markersize=1.8)
        axes.plot(*at[0], "o", color="white", markeredgecolor=colour, markersize=3.5, zorder=5)
        if any(np.hypot(*at[0] - earlier) < 0.06 * span for earlier in labelled):
            continue  # its label would cover that one's
        labelled.append(at[0])
        way = np.arctan2(*(at[0] - at[1:].mean(axis=0))[::-1])  # away from the team
        aside = 7 * np.cos(way), 6 * np.sin(way)
        axes.annotate(f"{time:g}", at[0], aside, ha="center", zorder=6, **_LABEL)
    up = 0.04
    if episode.station_position is not None:
        at = _station(axes, episode, middle, span)
        up = 0.88 if at[1] < south + 0.2 * span else up  # the scale makes way for it
    metres = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, span)[1]
    left, low = west + 0.05 * span, south + up * span
    axes.plot([left, left + metres], [low, low], color="black", linewidth=1.2)
    axes.text(left, low + 0.025 * span, f"{metres:g} m", bbox=_WHITE)
    axes.text(0.97, up, "↑N", ha="right", transform=axes.transAxes, bbox=_WHITE)
    if episode.terrain and episode.terrain.credit:
        axes.set_xlabel(episode.terrain.credit, fontsize=_FONT - 2.5, labelpad=1)
    axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[], aspect="equal")


def _buildings(axes: Any, terrain: Terrain, middle: np.ndarray, span: float) -> None:
    """Draw the buildings in grey, and hatch whatever lies past the map's edge."""
    if has_edge(terrain):
        axes.patch.set(hatch="////", edgecolor="#cccccc")
    x, y = grid_about(terrain, middle, span / 2, 400)
    surface, walkable = terrain.height(x, y), terrain.walkable(x, y)
    built = np.where(walkable, -14, surface - nearest_ground(surface, walkable))
    extent = x.min(), x.max(), y.min(), y.max()
    axes.imshow(built, "Greys", vmin=-14, vmax=65, origin="lower", extent=extent)


def _station(axes: Any, episode: Episode, middle: np.ndarray, span: float) -> np.ndarray:
    """Draw the station and return its place. One that is out of the picture is shown at its edge,
    with its distance from the team's start."""
    place = np.asarray(episode.station_position)[:2]
    share = min(0.46 * span / np.abs(place - middle).max(), 1)
    at = middle + (place - middle) * share
    axes.plot(*at, **_STATION, markersize=6, markeredgewidth=0.5, zorder=5)
    if share < 1:
        words = f"{np.hypot(*place - _paths(episode)[0, 1:].mean(axis=0)):.0f} m away"
        side, aside = ("right", (-5, 0)) if at[0] > middle[0] else ("left", (5, 0))
        axes.annotate(words, at, aside, ha=side, zorder=6, **_LABEL)
    return at


def _head(axes: Any, words: str) -> None:
    axes.set_title(words, fontsize=_FONT, loc="left", pad=2)


def _losses(axes: Any, names: list[str], episodes: list[Episode]) -> None:
    """Draw a bar for each agent's view and one for the link in each episode, and mark where they
    were lost."""
    top, middles = 0.0, []
    for episode, colour in zip(episodes, itertools.cycle(_COLOURS)):
        team, edges = episode.scenario.n_agents, np.append(0, episode.time)
        rows = [(seen, _UNSEEN, min(1, 6 / team)) for seen in episode.in_view.T]
        middles.append(top + (min(team, 6) + 1) / 2)
        for holds, style, depth in (*rows, (episode.all_linked, _UNLINKED, 1)):
            axes.barh(top, edges[-1], 0.75 * depth, align="edge", color=colour, alpha=0.14)
            begins, ends = (
                edges[np.flatnonzero(np.diff(holds, prepend=True, append=True))].reshape(-1, 2).T
            )
            bars = np.column_stack([begins, ends - begins])
            axes.broken_barh(bars, (top, 0.75 * depth), color=style["color"], linewidth=0)
            top += depth
        top += 1
    axes.set_yticks(middles, names)
    axes.set(ylim=(top - 1, -0.25), xlim=(0, max(x.time[-1] for x in episodes)))
    _head(axes, "Each agent's view, then the link")
    axes.tick_params(axis="y", length=0)


def _rate(axes: Any, episode: Episode, style: dict[str, Any]) -> None:
    uplinks = [scene.uplink for scene in episode._scenes[1:]]
    axes.plot(episode.time, [uplink.rate_mbps for uplink in uplinks], **style)
    axes.axhline(uplinks[0].demand_mbps, color="#777777", linewidth=0.5, zorder=1)
    _head(axes, "Each agent's rate, and its demand (Mbit/s)")


def _height(axes: Any, episode: Episode, style: dict[str, Any]) -> None:
    team = episode.agent_positions[..., 2].mean(axis=1)
    axes.plot(episode.time, episode.relay_position[:, 2] - team, **style)
    _head(axes, "Height above the team (m)")


def _legends(upper: Any, timed: Any, names: list[str], episodes: list[Episode]) -> None:
    mark: Any = {"marker": "o", "markersize": 3.5, "markerfacecolor": "white", "linewidth": 1.1}
    keys = {"relay, at a time (s)": mark | {"color": _COLOURS[0]}, "agents": _AGENT}
    keys |= {"view lost": _UNSEEN, "link lost": _UNLINKED}
    if any(episode.station_position is not None for episode in episodes):
        keys["station"] = _STATION | {"markeredgewidth": 0.5}
    handles = [Line2D([], [], **style) for style in keys.values()]
    tight: Any = {"frameon": False, "handlelength": 1.4, "columnspacing": 0.8, "handletextpad": 0.3}
    upper.legend(handles, keys, loc="outside lower center", ncols=5, fontsize=_FONT - 1, **tight)
    if lines := timed[-1].lines:  # so that they can be told apart in grey
        tight |= {"handlelength": 2.2, "fontsize": _FONT - 1, "loc": "outside lower center"}
        timed[-1].figure.legend(lines, names, ncols=len(names), **tight)
    for axes in timed:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(width=0.5, labelsize=_FONT)
    timed[-1].set_xlabel("Time (s)", labelpad=1)
