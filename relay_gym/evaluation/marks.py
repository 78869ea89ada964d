"""How policies are marked in a chart."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from relay_gym.evaluation.statistics import Estimate
from relay_gym.files import printable

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#777777", "#d55e00", "#cc79a7", "#56b4e9")


def styles() -> Iterator[dict[str, Any]]:
    for colour, marker in zip(itertools.cycle(_COLOURS), itertools.cycle("osD^vPX*h")):
        yield {"color": colour, "marker": marker, "capsize": 2, "markersize": 5, "linewidth": 1.2}


def error_bars(estimates: Sequence[Estimate]) -> tuple[np.ndarray, np.ndarray]:
    mean, low, high = np.array(estimates).reshape(-1, 3).T
    return mean, np.nan_to_num(np.abs([mean - low, high - mean]), posinf=0)


def put_legend(figure: Figure, handles: list[Artist], names: list[str]) -> None:
    names = [printable(x if len(x) <= 60 else f"{x[:20]}…{x[-39:]}") for x in names]
    columns = max(1, min(5, 110 // (8 + max(map(len, names)))))
    legend = figure.legend(handles, names, loc="outside lower center", ncols=columns, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)  # a $ in a user's name is only a $
