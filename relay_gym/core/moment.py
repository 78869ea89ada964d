"""`Moment`: what every picture shows of a world, on the plane or in space."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from relay_gym.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class Moment:
    MOVING: ClassVar[tuple[str, ...]] = ("time", "relay", "agents")

    scenario: Scenario
    episode_key: int
    time: float
    fov_retention: float
    link_retention: float
    collisions: int
    metrics: dict[str, float]
    caption: str  # which episode it is, where a seed gives it, and against whom

    @classmethod
    def of(cls, simulator: Any, row: int, scenario: Scenario, **more: Any) -> Self:
        world, opponents = simulator.worlds.row(row), simulator.opponents
        seed, episode, steps = (int(world(name)) for name in ("seed", "episode", "step"))
        words = []
        if seed < 2**48 and episode == 1:
            words.append(f"seed {seed}")
        if opponents:
            words.append(f"against {opponents[row % len(opponents)]}")
        return cls(
            scenario=scenario,
            episode_key=int(world("key")),
            time=steps * scenario.dt,
            fov_retention=int(world("steps_in_view")) / steps if steps else 1.0,
            link_retention=int(world("steps_linked")) / steps if steps else 1.0,
            collisions=int(world("collisions")),
            metrics=simulator.metrics_of(row),
            caption=", ".join(words),
            **more,
        )

    def back_towards(self, before: Self, share: float) -> Self:
        """Return this moment with its bodies moved a `share` of the way back to `before`."""
        pairs = {name: (getattr(self, name), getattr(before, name)) for name in self.MOVING}
        return replace(self, **{name: a + (b - a) * share for name, (a, b) in pairs.items()})
