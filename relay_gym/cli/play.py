from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from relay_gym.cli.parsing import WithArena, parse
from relay_gym.core.layout import layout_of
from relay_gym.errors import require_extra
from relay_gym.evaluation.replay import Replay


@dataclass(frozen=True, kw_only=True)
class Options(WithArena):
    """Watch an episode in a window, or steer an agent or the relay with keys or the mouse.

    Example: relay-gym play --steer agent --policy bearing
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
    policy = options.policy or layout_of(options.settings).player
    replay = Replay(policy, options.arena(), options.seed, steered, options.role, options.observe)
    Player(replay, "you" if steered == "relay" else policy, options.size).run()
