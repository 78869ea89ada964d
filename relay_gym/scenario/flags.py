"""A scenario in words: how it differs from another, and the flags that make it."""

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from relay_gym.errors import InputError
from relay_gym.metrics.listing import CUSTOM_METRICS, checked_metrics, is_custom
from relay_gym.metrics.metric import Metric
from relay_gym.scenario.loading import PRESETS
from relay_gym.scenario.settings import SETTINGS, Scenario
from relay_gym.terrain.height_map import Terrain


def differences(scenario: Scenario, other: Scenario) -> dict[str, Any]:
    """Return the settings of `scenario` that are not those of `other`."""
    values = {name: getattr(scenario, name) for name in SETTINGS}
    return {name: value for name, value in values.items() if value != getattr(other, name)}


def nearest_preset(scenario: Scenario) -> tuple[str, dict[str, Any]]:
    """Return the name of the preset that differs least from `scenario`, and the differences."""
    changes = {
        name: differences(scenario, preset)
        for name, preset in PRESETS.items()
        if preset.dimensions == scenario.dimensions
    }
    preset, changed = min(changes.items(), key=lambda item: len(item[1]))
    if "metrics" in changed:  # a radio's come with it
        changed["metrics"] = [x for x in scenario.metrics if x not in PRESETS[preset].metrics]
    return preset, changed


def describe(scenario: Scenario) -> str:
    """Describe a scenario by its nearest preset, such as `field (n_agents=5, shield=True)`."""
    preset, changes = nearest_preset(scenario)
    if "metrics" in changes:
        changes["metrics"] = " ".join(metric_words(changes["metrics"]))
    if "terrain" in changes and scenario.terrain is not None:
        names = (Path(x.file).name if x.file else str(x) for x in scenario.terrain.maps)
        changes["terrain"] = " ".join(names)  # without the user's folders
    listed = ", ".join(f"{name}={value}" for name, value in changes.items())
    return f"{preset} ({listed})" if changes else preset


def ranges_flags(ranges: Mapping[str, tuple[float, float]]) -> list[str]:
    return ["--randomize", *(str(word) for name, ends in ranges.items() for word in (name, *ends))]


def metric_words(metrics: Iterable[Metric]) -> list[str]:
    words = []
    for metric in metrics:
        words.append(metric.name)
        if metric.weight:
            words.append(str(metric.weight))
    return words


def metrics_from(words: Iterable[str]) -> list[Metric]:
    """Read metrics from words, where each name may be followed by its weight. The user's metrics
    are included even if they are not named."""
    custom, listed = {metric.name: metric for metric in CUSTOM_METRICS.get()}, list[Metric]()
    for word in (part for given in words for part in given.split("=")):
        try:
            weight = float(word)
        except ValueError:
            listed += checked_metrics(custom.pop(word, word))
            continue
        if not listed:
            raise InputError(f"--metrics takes a name before its weight, such as power_w {word}.")
        listed[-1] = dataclasses.replace(listed[-1], weight=weight)
    return [*listed, *custom.values()]


def scenario_flags(scenario: Scenario) -> list[str]:
    preset, changes = nearest_preset(scenario)
    flags = ["--scenario", preset]  # even `field`, or a learned policy would bring its own
    for name, value in changes.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            flags.append(f"--{flag}" if value else f"--no-{flag}")
        elif isinstance(value, Terrain):
            flags += [f"--{flag}", *map(str, value.maps)]
            for option, given in value.maps[0].options.items():
                words = given if isinstance(given, tuple | list) else [given]
                flags += [f"--{option.replace('_', '-')}", *map(str, words)]
        elif name == "metrics":  # a command line cannot hold a user's own
            words = metric_words(x for x in value if not is_custom(x))
            flags += [f"--{flag}", *words] if words else []
        elif isinstance(value, dict):
            flags += ranges_flags(value)
        else:
            flags += [f"--{flag}", *map(str, value if isinstance(value, tuple) else [value])]
    return flags
