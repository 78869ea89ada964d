"""The metrics that scenarios and the command line take by name."""

from relay_gym.metrics.metric import Metric

BUILT_IN: dict[str, Metric] = {metric.name: metric for metric in list[Metric]()}
