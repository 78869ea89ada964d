"""Drawing episodes as a figure or as a video. Each function imports its library only when it is
called."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from relay_gym.errors import refused, require_extra, whole_number
from relay_gym.evaluation.rollout import Episode
from relay_gym.files import PathLike, keeping_inputs
from relay_gym.terminal import tracked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NamedEpisodes = Mapping[str, Episode] | Episode


def _named(episodes: Any) -> dict[str, Episode]:
    named = {"": episodes} if isinstance(episodes, Episode) else episodes
    if not (isinstance(named, Mapping) and named):
        raise refused("episodes", episodes, 'a dict such as {"ours": rollout(...)}')
    for name, episode in named.items():
        if not isinstance(episode, Episode):
            raise refused(f"episodes[{name!r}]", episode, "what rollout returns")
    return {str(name): episode for name, episode in named.items()}


def plot_episodes(episodes: NamedEpisodes) -> "Figure":
    """Return a Matplotlib figure of some episodes from `rollout`, given as a dict by name.

    Each episode is drawn from above. Under those panels are the view, the link and the height over
    time. A figure of two episodes fits a column of 3.5 inches.
    """
    require_extra("render", "matplotlib")
    from relay_gym.evaluation.figure import figure_of

    return figure_of(_named(episodes))


def checked_video_options(fps: int, height: int) -> tuple[int, int]:
    require_extra("render", "pygame", "imageio_ffmpeg")
    return whole_number("fps", fps, 1, 50), whole_number("height", height, 64, 2048)


def write_video(episodes: NamedEpisodes, path: PathLike, fps: int = 20, height: int = 640) -> None:
    """Write a .gif or an .mp4 file that shows episodes from `rollout` side by side. Give them as a
    dict by name."""
    named, (fps, height) = _named(episodes), checked_video_options(fps, height)
    from relay_gym.rendering import video
    from relay_gym.rendering.colours import palette
    from relay_gym.rendering.frame import SIZE, painter_for

    size = max(height, SIZE)  # a smaller one is clearer if it is shrunk
    painters = [(painter_for(x._at(0).scenario, title, size=size), x) for title, x in named.items()]
    end = max(episode.time[-1] for episode in named.values())
    frames = (
        np.hstack([painter.frame(episode._at(k / fps)) for painter, episode in painters])
        for k in tracked(range(math.floor(round(end * fps, 6)) + 1), "Recording")
    )
    with keeping_inputs(file for episode in named.values() for file in episode._inputs):
        video.write_video(Path(path), frames, fps, height, palette())
