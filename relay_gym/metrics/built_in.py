"""The metrics that scenarios and the command line take by name."""

import math
from typing import Any

import numpy as np

from relay_gym.metrics.metric import Metric

# The rotorcraft of Zeng, Xu and Zhang (2019), in newtons, watts, metres and seconds.
_WEIGHT, _BLADES, _INDUCED, _TIP_SPEED, _HOVER_INFLOW = 20.0, 79.856, 88.628, 120.0, 4.03
_DRAG = 0.5 * 0.6 * 1.225 * 0.05 * 0.503  # fuselage drag ratio, air density, solidity and disc area


def power(east: Any, north: Any, up: Any = 0.0) -> Any:
    """Return the propulsion power in watts, at this velocity through the air."""
    squared = east**2 + north**2
    inflow = 0.5 * squared / _HOVER_INFLOW**2
    blades = _BLADES * (1.0 + 3.0 * squared / _TIP_SPEED**2)
    induced = _INDUCED / np.sqrt(np.sqrt(1.0 + inflow**2) + inflow)
    return blades + induced + _DRAG * squared * np.sqrt(squared) + _WEIGHT * np.maximum(up, 0.0)


def _power(state: Any) -> np.ndarray:
    return state.power_w


def _linked_without_relay(state: Any) -> np.ndarray:
    return state.direct_rate_mbps >= state.demand_mbps


def _cost(state: Any) -> np.ndarray:
    return state.collision.astype(float) + ~state.in_view.all(axis=1)


def _rate(state: Any) -> np.ndarray:
    return state.rate_mbps


def _access_snr(state: Any) -> np.ndarray:
    return state.access_snr_db


def _backhaul_snr(state: Any) -> np.ndarray:
    return state.backhaul_snr_db


# A scenario with a radio begins its metrics with these, and its compiled step works them out.
WITH_RADIO = (
    Metric("rate_mbps", _rate, label="Rate", unit="Mbit/s", bounds=(0, math.inf)),
    Metric("access_snr_db", _access_snr, label="Access SNR", unit="dB"),
    Metric("backhaul_snr_db", _backhaul_snr, label="Backhaul SNR", unit="dB"),
    Metric("power_w", _power, label="Power", unit="W", bounds=(0, math.inf)),
)
_OTHERS = (
    Metric("linked_without_relay", _linked_without_relay, label="Linked, no relay", bounds=(0, 1)),
    Metric("cost", _cost, label="Cost", reduce="sum", bounds=(0, 2)),
)
BUILT_IN = {metric.name: metric for metric in WITH_RADIO + _OTHERS}
NEED_RADIO = {"rate_mbps", "access_snr_db", "backhaul_snr_db", "linked_without_relay"}
