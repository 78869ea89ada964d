from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from relay_gym.cli.parsing import WithSetup, parse
from relay_gym.cli.pictures import PICTURES, checked_output
from relay_gym.core.observed import Observed
from relay_gym.errors import refused, require_extra, warn_of, whole_number
from relay_gym.evaluation.comparison import MAX_EPISODES, compare
from relay_gym.evaluation.pictures import checked_video_options, plot_episodes, write_video
from relay_gym.evaluation.rollout import Episode, recorded
from relay_gym.files import write_csv, write_figure
from relay_gym.policies.mismatch import mismatch_note

_VIDEOS = (".gif", ".mp4")


@dataclass(frozen=True, kw_only=True)
class Options(WithSetup):
    """Save one episode of some policies, side by side: as a video, a figure or data.

    Example: relay-gym record --policies bearing residual --seed 3 --out duel.gif

      --policies NAME ...  names, run folders or files; one or two for a video
      --scenario NAME      a preset or a TOML file; by default, the learned policies' own, or field
      --out FILE           a .gif, .mp4, .pdf, .svg, .png or .csv
      --opponent NAME      a behaviour, an evader, plan-escape or plan-ram
      --seed N             the episode, as in `evaluate`
      --median N           play N episodes, and save the median one

    Any setting of the scenario is an option too, such as --n-agents 5.
    """

    policies: tuple[str, ...] | None = None
    """Relay policies, or one or two for a video: names, run folders or files. By default, a shipped
    one."""
    seed: int = 0
    """Seed of the episode, as in `evaluate`."""
    median: int | None = None
    """Play this many episodes from --seed on, and save the one nearest each policy's median."""
    out: Path | None = None
    """A .gif or an .mp4 for a video; a .pdf, an .svg or a .png for a figure; or a .csv. By default,
    episode.gif."""
    fps: int = 20
    """Frames a second."""
    height: int = 640
    """A video's height in pixels."""
    observe: tuple[Literal["map", "camera"], ...] = ()
    """Also draw these images, as a policy would observe them."""


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "record", arguments)
    suffix = options.out.suffix.lower() if options.out else ".gif"
    if suffix not in (*_VIDEOS, *PICTURES, ".csv"):
        allowed = "a .gif, an .mp4, a .pdf, an .svg, a .png or a .csv file"
        raise refused("out", str(options.out), allowed)
    out = checked_output(options.out, Path("episode.gif"))
    if suffix in PICTURES:
        require_extra("render", "matplotlib")
    if suffix in _VIDEOS:
        checked_video_options(options.fps, options.height)
    if options.median is not None:
        whole_number("median", options.median, 1, MAX_EPISODES)
    lineup = options.lineup_to_show(options.policies)
    if suffix in _VIDEOS and len(lineup.competitors) > 2:
        raise refused("policies", list(lineup.competitors), "one policy, or two")
    if shown := Observed.of(options.observe or None):
        shown.require(lineup.setup.scenario)

    seed = options.seed
    if options.median is not None:
        seed = compare(lineup, options.median, seed)._typical_seed()
        print(f"The median episode has --seed {seed}")
    episodes = {}
    for name, competitor in lineup.competitors.items():
        warn_of(*lineup.notes, mismatch_note(competitor.policy, lineup.setup.scenario))
        episodes[name] = recorded(competitor, lineup.setup, seed, shown=shown)
    if suffix in _VIDEOS:
        write_video(episodes, out, options.fps, options.height)
    elif suffix in PICTURES:
        write_figure(out, plot_episodes(episodes), dpi=300)
    else:
        _write_table(episodes, out)
    print(f"Wrote {out}")


def _write_table(episodes: dict[str, Episode], out: Path) -> None:
    tables = {name: episode._columns() for name, episode in episodes.items()}
    rows = (
        [name, *row] for name, table in tables.items() for row in zip(*table.values(), strict=True)
    )
    write_csv(out, [["policy", *next(iter(tables.values()))], *rows])
