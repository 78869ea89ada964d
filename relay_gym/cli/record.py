from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from relay_gym.cli.parsing import WithArena, parse
from relay_gym.cli.pictures import PICTURES
from relay_gym.core.layout import layout_of
from relay_gym.errors import refused, require_extra
from relay_gym.evaluation.comparison import evaluate
from relay_gym.evaluation.episodes import require_end
from relay_gym.evaluation.pictures import film, plot_episodes
from relay_gym.evaluation.replay import Replay
from relay_gym.evaluation.rollout import Episode, rollout
from relay_gym.files import atomic, require_writable, write_csv

_VIDEOS = (".gif", ".mp4")


@dataclass(frozen=True, kw_only=True)
class Options(WithArena):
    """Save one episode of some policies, side by side: as a video, a figure or data.

    Example: relay-gym record --policies bearing residual --seed 3 --out duel.gif
    """

    policies: tuple[str, ...] | None = None
    """Relay policies, or one or two for a video: names, run folders or files. By default, a shipped
    one."""
    seed: int = 0
    """Seed of the episode, as in `evaluate`."""
    median: int | None = None
    """Play this many episodes from --seed on, and save the one nearest each policy's median."""
    out: Path = Path("episode.gif")
    """A .gif or an .mp4 for a video; a .pdf, an .svg or a .png for a figure; or a .csv."""
    fps: int = 20
    """Frames a second."""
    height: int = 640
    """A video's height in pixels."""
    observe: tuple[Literal["map", "camera"], ...] = ()
    """Also draw these images, as a policy would observe them."""


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "record", arguments)
    out, suffix, arena = options.out, options.out.suffix.lower(), options.arena()
    if suffix not in (*_VIDEOS, *PICTURES, ".csv"):
        raise refused("out", str(out), "a .gif, an .mp4, a .pdf, an .svg, a .png or a .csv file")
    require_extra("render", *["matplotlib"] * (suffix != ".csv"))
    require_writable(out)
    require_end(arena.scenario)
    policies = (layout_of(arena.scenario).player,) if options.policies is None else options.policies
    if not policies or (suffix in _VIDEOS and len(policies) > 2):
        raise refused("policies", policies, "one policy, or two")
    seed, given = options.seed, options.keywords(arena)
    if options.median is not None:
        seed = evaluate(policies, episodes=options.median, seed=seed, **given)._typical_seed()
        print(f"The median episode has --seed {seed}")
    if suffix in _VIDEOS:
        replays = [
            Replay(name, arena, seed, None, options.role, options.observe) for name in policies
        ]
        panels = [(name, replay.at) for name, replay in zip(policies, replays, strict=True)]
        film(panels, replays[0].end, out, options.fps, options.height)
    else:
        _save({name: rollout(name, seed, **given) for name in policies}, out)
    print(f"Wrote {out}")


def _save(episodes: dict[str, Episode], out: Path) -> None:
    if out.suffix.lower() in PICTURES:
        with atomic(out) as scratch:
            return plot_episodes(episodes).savefig(scratch, dpi=300)
    tables = {name: episode._columns() for name, episode in episodes.items()}
    rows = ([name, *row] for name, own in tables.items() for row in zip(*own.values(), strict=True))
    return write_csv(out, [["policy", *next(iter(tables.values()))], *rows])
