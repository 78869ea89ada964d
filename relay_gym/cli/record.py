import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from relay_gym.cli.parsing import WithArena, parse
from relay_gym.core.layout import layout_of
from relay_gym.errors import refused, require_extra, whole_number
from relay_gym.evaluation.episodes import require_end
from relay_gym.evaluation.replay import Replay
from relay_gym.terminal import tracked


@dataclass(frozen=True, kw_only=True)
class Options(WithArena):
    """Save one episode, or two policies side by side on the same episode, in real time.

    Example: relay-gym record --policies bearing residual --seed 3 --out duel.gif
    """

    policies: tuple[str, ...] | None = None
    """One or two relay policies: names, run folders or files. By default, a shipped one."""
    seed: int = 0
    """Seed of the episode, as in `evaluate`."""
    out: Path = Path("episode.gif")
    """A .gif or an .mp4 file."""
    fps: int = 20
    """Frames a second."""
    height: int = 640
    """Height in pixels."""
    observe: tuple[Literal["map", "camera"], ...] = ()
    """Also draw these images, as a policy would observe them."""


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "record", arguments)
    require_extra("render", "pygame", "imageio_ffmpeg")
    from relay_gym.rendering.colours import palette
    from relay_gym.rendering.frame import painter_for
    from relay_gym.rendering.video import write_video

    policies = (
        (layout_of(options.settings).player,) if options.policies is None else options.policies
    )
    if len(policies) not in (1, 2):
        raise refused("policies", policies, "one policy, or two")
    require_end(options.settings)
    fps = whole_number("fps", options.fps, 1, 50)
    arena = options.arena()
    panels = [
        (
            Replay(name, arena, options.seed, None, options.role, options.observe),
            painter_for(arena.scenario, name),
        )
        for name in policies
    ]
    count = math.floor(round(panels[0][0].end * fps, 6)) + 1
    frames = (
        np.hstack([painter.frame(replay.at(k / fps)) for replay, painter in panels])
        for k in tracked(range(count), "Recording")
    )
    height = whole_number("height", options.height, 64, 2048)
    write_video(options.out, frames, fps, height, palette())
    print(f"Wrote {options.out}")
