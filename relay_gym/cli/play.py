from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from relay_gym.cli.parsing import WithSetup, parse
from relay_gym.core.observed import Observed
from relay_gym.errors import InputError, require_extra
from relay_gym.evaluation.replay import Replay


@dataclass(frozen=True, kw_only=True)
class Options(WithSetup):
    """Watch an episode in a window, or steer an agent or the relay with keys or the mouse.

    Example: relay-gym play --steer agent --policy bearing

      --policy NAME        a name, a run folder or a file; by default, a shipped one
      --scenario NAME      a preset or a TOML file; by default, a learned policy's own, or field
      --steer agent|relay  what you steer
      --opponent NAME      a behaviour, an evader, plan-escape or plan-ram
      --seed N             the first episode, as in `evaluate`
      --observe map camera also draw these images
      --size N             the window's width in pixels

    Any setting of the scenario is an option too, such as --n-agents 5.
    """

    policy: str | None = None
    """The relay's policy: a name, a run folder or a file. By default, a shipped one."""
    steer: Literal["none", "agent", "relay"] = "none"
    """What you steer."""
    seed: int = 0
    """Seed of the first episode, as in `evaluate`."""
    observe: tuple[Literal["map", "camera"], ...] = ()
    """Also draw these images, as a policy would observe them."""
    size: int = 640
    """The window's width in pixels."""


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "play", arguments)
    require_extra("render", "pygame")
    from relay_gym.rendering.player import Player

    steered = None if options.steer == "none" else options.steer
    lineup = options.lineup_to_show([options.policy] if options.policy else None)
    if len(lineup.competitors) > 1:
        raise InputError(
            f"{options.policy} holds several seeds. Name one, such as {min(lineup.competitors)}."
        )
    (competitor,) = lineup.competitors.values()
    if shown := Observed.of(options.observe or None):
        shown.require(lineup.setup.scenario)
    replay = Replay(competitor, lineup.setup, options.seed, steered, shown)
    Player(replay, "you" if steered == "relay" else competitor.name, options.size).run()
