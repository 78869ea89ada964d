"""--metrics, and those of a user's own that a script hands to `main`."""

import dataclasses
from collections.abc import Sequence
from contextvars import ContextVar

from relay_gym.errors import InputError
from relay_gym.metrics.listing import Metrics, checked_metrics
from relay_gym.metrics.metric import Metric

OWN: ContextVar[Metrics] = ContextVar("OWN", default=())


def metrics_from(words: Sequence[str]) -> list[Metric]:
    """Each name may be followed by its weight. The user's own count even if they are not named."""
    own, listed = {metric.name: metric for metric in OWN.get()}, list[Metric]()
    for word in (part for given in words for part in given.split("=")):
        try:
            weight = float(word)
        except ValueError:
            listed += checked_metrics(own.pop(word, word))
            continue
        if not listed:
            raise InputError(f"--metrics takes a name before its weight, such as power_w {word}.")
        listed[-1] = dataclasses.replace(listed[-1], weight=weight)
    return [*listed, *own.values()]
