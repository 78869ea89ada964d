"""`Metric`: a name, a function of the state, and a weight in the reward."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

import cloudpickle
from numpy.typing import ArrayLike

from relay_gym.errors import choice, real_number, refused

REDUCTIONS = ("mean", "sum", "min", "max")
_HUGE = 1e12


@dataclass(frozen=True)
class Metric:
    """A quantity of your own. Give it in `metrics=[...]`. See docs/metrics.md.

    Args:
        name: Its key in `info`, in `reward_terms` and in results.
        measure: Takes the `State` of a batch after a step, and gives a number for each world.
        label: Its heading in tables and pictures. By default, the name.
        unit: Shown beside the label.
        reduce: `mean`, `sum`, `min` or `max`, which makes an episode's figure from its steps.
        bounds: The least and the greatest value of a step. They choose the interval.
        weight: Each step adds weight × value to the relay's reward.
    """

    name: str
    measure: Callable[[Any], ArrayLike] = field(compare=False, repr=False)
    _: KW_ONLY
    label: str | None = None
    unit: str = ""
    reduce: str = "mean"
    bounds: tuple[float, float] = (-math.inf, math.inf)
    weight: float = 0

    def __post_init__(self) -> None:
        name, its = self.name, f"The metric {self.name!r}: "
        if not (isinstance(name, str) and name.isprintable() and name.strip()) or name[0] == "_":
            raise refused("A metric's name", name, "printable text that does not begin with _")
        if not callable(self.measure):
            raise refused(f"{its}measure", self.measure, "a function of the state")
        for part, text in (("label", self.label or ""), ("unit", self.unit)):
            if not (isinstance(text, str) and text.isprintable()):
                raise refused(its + part, text, "printable text")
        try:
            low, high = map(float, self.bounds)
        except (TypeError, ValueError):
            low = high = math.nan
        if not low < high:
            raise refused(f"{its}bounds", self.bounds, "a pair, with the lesser first")
        vars(self).update(
            reduce=choice(f"reduce for the metric {name!r}:", self.reduce, REDUCTIONS),
            bounds=(low, high),
            weight=real_number(f"{its}weight", self.weight, -_HUGE, _HUGE),
        )

    @property
    def _heading(self) -> str:
        title = self.label or self.name
        return f"{title} ({self.unit})" if self.unit else title

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"measure": cloudpickle.dumps(self.measure)}  # it may be a lambda

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, measure=cloudpickle.loads(state["measure"]))


def number_text(value: float, sign: str = "") -> str:
    """Write a quantity of any size with four significant figures."""
    whole = 1000 <= abs(value) < 1e9
    return f"{value:{sign}.0f}" if whole else f"{value:{sign}z#.4g}".removesuffix(".")
