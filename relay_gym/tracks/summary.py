"""What was understood of a recording, in words, and the settings that fit it."""

import math
import shlex

import numpy as np
from scipy.ndimage import median_filter

from relay_gym.errors import InputError
from relay_gym.scenario import Scenario
from relay_gym.scenario.flags import scenario_flags
from relay_gym.tracks.clips import Clips, longest_together
from relay_gym.tracks.options import tracks_flags
from relay_gym.tracks.recording import Tracks, counted

_NAMES_SHOWN = 8
_BAD_FIX = 10  # times the top speed


def printable(name: str) -> str:
    """Return a name from a file, with any character that could control a terminal spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name[:40])


def _rounded(value: float) -> float:
    """Round a value up to two significant figures."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(round(value / step, 6)) * step:.2g}")


def _widths(clips: Clips) -> np.ndarray:
    """Return twice the distance from each clip's centroid to its farthest agent, at the start."""
    return 2 * np.abs(clips.starts - clips.starts.mean(axis=1, keepdims=True)).max(axis=1)


def _steady_speeds(tracks: Tracks) -> np.ndarray:
    """Return the speeds, with no move given less time than is usual near it. Time stamps may come
    in bursts."""
    with np.errstate(invalid="ignore"):
        intervals = np.nan_to_num(np.diff(tracks.times), posinf=0, neginf=0)
        return tracks.speeds() * intervals / np.maximum(intervals, median_filter(intervals, 9))


def _top_speed(speeds: np.ndarray) -> float:
    """Return a speed that all but one move in a thousand keep under. In a short recording a few bad
    fixes are more than that, so moves far faster than the fast ones are set aside first."""
    speeds = np.sort(speeds[np.isfinite(speeds)])
    fast = speeds[max(len(speeds) - 1 - max(4, len(speeds) // 100), len(speeds) // 2)]
    return float(np.quantile(speeds[speeds <= 4 * fast] if fast else speeds, 0.999))


def suggested(tracks: Tracks, scenario: Scenario) -> Scenario | None:
    """Return `scenario` with a team, a duration, speeds and a link that suit the tracks, or None if
    none do."""
    for n_agents in range(min(scenario.n_agents, len(tracks.ids)), 0, -1):
        if (longest := longest_together(tracks, n_agents)) >= 10 * scenario.dt:
            break
    else:
        return None
    duration = scenario.duration
    if longest < 4 * duration:  # short enough that a held-out quarter has episodes too
        duration = min(duration, max(_rounded(longest / 5), 5 * scenario.dt))
    speed = _rounded(max(float(_top_speed(_steady_speeds(tracks))), 0.1))
    team = scenario.replace(behaviour="mixed", n_agents=n_agents, duration=duration, randomize={})
    width = float(np.quantile(_widths(Clips(tracks, team.replace(link_range=math.inf))), 0.9))
    link = _rounded(width / math.sin(scenario.half_angle) + scenario.start_near)
    team = team.replace(agent_speed=speed, link_range=max(scenario.link_range, link))
    return team.replace(
        relay_speed=max(scenario.relay_speed, _rounded(min(team.retreat_speed, 1e5)))
    )


def summary(tracks: Tracks, scenario: Scenario) -> str:
    names = ", ".join(map(printable, tracks.ids[:_NAMES_SHOWN]))
    names += ", ..." if len(tracks.ids) > _NAMES_SHOWN else ""
    speeds = tracks.speeds()
    moves = ~np.isnan(speeds)
    rows = {
        "Agents": f"{len(tracks.ids):,}: {names}",
        "Samples": f"{np.isfinite(tracks.times).sum():,}",
        "Span": "{:,.1f} to {:,.1f} s".format(*tracks.span),
    }
    if moves.any():
        with np.errstate(invalid="ignore"):
            interval = float(np.median(np.diff(tracks.times)[moves]))
        typical, high, top = np.quantile(speeds[moves], [0.5, 0.99, 1])
        rows["Rate"] = f"{1 / interval:.4g} a second"
        rows["Speeds"] = f"median {typical:.3g}, 99% under {high:.3g}, top {top:.3g} m/s"
    same = np.diff(tracks.runs[:, 0]) == 0
    gaps = (tracks.times[tracks.runs[1:, 1]] - tracks.times[tracks.runs[:-1, 2]])[same]
    rows["Gaps"] = (
        f"{len(gaps):,} too long to bridge, up to {gaps.max():,.1f} s" if len(gaps) else "none"
    )
    rows["Area"] = f"{np.ptp(tracks.points.real):,.1f} by {np.ptp(tracks.points.imag):,.1f} m"
    rows["Left out"] = f"rows: {counted(tracks.left_out)}" if tracks.left_out else "no rows"
    rows |= _episodes(tracks, scenario)
    lines = [*tracks.reading, "", *(f"{label:<10}{text}" for label, text in rows.items())]
    if (fitting := suggested(tracks, scenario)) is not None:
        words = ["relay-gym", "evaluate", *tracks_flags(tracks), *scenario_flags(fitting)]
        if np.nanmax(_steady_speeds(tracks)) > _BAD_FIX * fitting.agent_speed:
            lines.append("The fastest moves look like bad fixes, which --max-speed leaves out.")
            words += ["--max-speed", f"{_BAD_FIX * fitting.agent_speed:g}"]
        lines += [
            "",
            "These settings fit:",
            shlex.join(words),
            _episodes(tracks, fitting)["Episodes"],
        ]
    return "\n".join(lines)


def _episodes(tracks: Tracks, scenario: Scenario) -> dict[str, str]:
    try:
        clips = Clips(tracks, scenario)
    except InputError as error:
        return {"Episodes": f"none. {error}"}
    typical, widest = np.quantile(_widths(clips), [0.5, 1])
    return {
        "Spread": f"teams of {scenario.n_agents} start {typical:.3g} m wide, {widest:.3g} at most",
        "Episodes": f"{len(clips.times):,} of {clips.duration:g} s, overlapping: "
        f"as much as {clips.separate():.1f} separate ones",
    }
