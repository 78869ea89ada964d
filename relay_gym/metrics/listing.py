"""A scenario's metrics, as a user lists them and as files store them."""

import dataclasses
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import Any, NoReturn

from relay_gym.errors import InputError, choice, refused
from relay_gym.metrics.built_in import BUILT_IN, WITH_RADIO
from relay_gym.metrics.metric import Metric

Metrics = tuple[Metric, ...]
# Those that a script has handed to the command that is running. Its files may name them.
CUSTOM_METRICS: ContextVar[Metrics] = ContextVar("CUSTOM_METRICS", default=())


_GIVE_AGAIN = (
    f"It is not one of ours ({', '.join(BUILT_IN)}), and a file holds no code. Give it again "
    "from Python: as metrics=[...], or to resume a run, as "
    'relay_gym.cli.main(["train", "--resume", FOLDER], metrics=[...]).'
)


def _absent(state: Any) -> NoReturn:
    raise InputError(_GIVE_AGAIN)


def checked_metrics(given: Any) -> Metrics:
    metrics = tuple(_listed([] if given is None else given))
    names = [metric.name for metric in metrics]
    for metric in metrics:
        if names.count(metric.name) > 1:
            raise InputError(f"The metric {metric.name!r} is given twice.")
        if metric.name in BUILT_IN and is_custom(metric):
            raise InputError(f"The metric's name {metric.name!r} is taken by a built-in metric.")
    return metrics


def _listed(given: Any) -> Iterator[Metric]:
    if isinstance(given, Metric):
        yield given
    elif isinstance(given, str):
        yield BUILT_IN[choice("built-in metric", given, BUILT_IN)]
    elif isinstance(given, Mapping) and given.keys() - {"reduce"} == {"name", "weight"}:  # `stored`
        named = [x for x in (*BUILT_IN.values(), *CUSTOM_METRICS.get()) if x.name == given["name"]]
        yield dataclasses.replace(named[0] if named else Metric(given["name"], _absent), **given)
    elif isinstance(given, Mapping):
        for name, weight in given.items():
            yield from (dataclasses.replace(metric, weight=weight) for metric in _listed(name))
    elif isinstance(given, list | tuple):
        yield from (metric for entry in given for metric in _listed(entry))
    else:
        raise refused(
            "metrics", given, 'a list of Metrics, names, or dicts like {"power_w": -0.01}'
        )


def with_radio(metrics: Metrics) -> Metrics:
    """Return the radio's metrics first, with any weights that they were given, and then the other
    metrics."""
    return tuple({metric.name: metric for metric in WITH_RADIO + metrics}.values())


def is_custom(metric: Metric) -> bool:
    """Return whether a metric is the user's, and not built in."""
    return metric.name not in BUILT_IN or metric.measure is not BUILT_IN[metric.name].measure


def stored(metrics: Metrics) -> list[dict[str, Any]]:
    return [{"name": x.name, "weight": x.weight, "reduce": x.reduce} for x in metrics]


def require_same(given: Metrics, of_run: Metrics) -> None:
    """Refuse to go on with a run under other metrics than the ones that it began with."""
    began_with = {metric.name: metric for metric in of_run}
    for metric in given:
        if metric.name not in began_with:
            raise InputError(
                f"Cannot resume with the metric {metric.name!r}: the run began without it."
            )
        for part in ("weight", "reduce"):
            now, then = getattr(metric, part), getattr(began_with[metric.name], part)
            if now != then:
                raise InputError(
                    f"Cannot resume with {part}={now!r} for the metric {metric.name!r}: the run "
                    f"began with {part}={then!r}."
                )
    for metric in of_run:
        if metric.measure is _absent:
            raise InputError(f"Cannot resume without the metric {metric.name!r}. {_GIVE_AGAIN}")
