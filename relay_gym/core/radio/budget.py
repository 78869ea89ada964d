"""The link budget: from a scenario's settings to SNRs, and from those to a rate."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from relay_gym.core.model.state import Constants, World
from relay_gym.core.model.vectors import length
from relay_gym.core.radio.state import Radio
from relay_gym.core.space.camera import to_camera
from relay_gym.machinery.jit import rule
from relay_gym.numerics import TINY
from relay_gym.scenario import Scenario
from relay_gym.terrain.path_loss import LIGHT, PER_DB

_LEAST_SNR = 0.1  # 3GPP TR 36.942, Annex A: under this floor, a hop carries nothing
_BEAM_AREA, _EDGE_DB, _SIDE_LOBES_DB = 30_000.0, 12.0, 30.0  # the pattern is TR 38.901's
_THERMAL_DBM = -174.0  # in a hertz


def budget_of(s: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of `BUDGET`, from settings that are numbers or arrays."""
    noise = _THERMAL_DBM + 10 * np.log10(1e6 * s["bandwidth_mhz"]) + s["noise_figure_db"]
    agent, relay = (10 ** ((s[f"{x}_power_dbm"] - noise) / 10) for x in ("agent", "relay"))
    beam = _BEAM_AREA / (s["fov_deg"] * s["vertical_fov_deg"])
    steered = 10 ** (s["backhaul_gain_db"] / 10)
    return {
        "wavelength": LIGHT / s["frequency_ghz"],
        "bandwidth": s["bandwidth_mhz"],
        "demand": s["demand_mbps"],
        "access": agent * beam,
        "downlink": relay * beam,
        "backhaul": relay * steered,
        "direct": agent * steered if s["station"] else agent,
        "per_azimuth": _EDGE_DB / np.radians(s["fov_deg"]) ** 2,
        "per_elevation": _EDGE_DB / np.radians(s["vertical_fov_deg"]) ** 2,
        "near": s["station_near"],
        "far": s["station_far"],
        "mast": s["station_height"],
        "shannon_share": s["shannon_share"],
        "max_efficiency": s["max_efficiency"],
        "saturating_snr": 2 ** np.minimum(s["max_efficiency"] / s["shannon_share"], 1000) - 1,
    }


def needed_snr(n_agents: int, budget: Any) -> float:
    """Return the SNR with which, on every hop, the team would just get its demand; or else its
    greatest rate."""
    efficiency = 2 * n_agents * budget["demand"] / budget["bandwidth"]
    return min(2 ** min(efficiency / budget["shannon_share"], 1000) - 1, budget["saturating_snr"])


def free_space_range(s: Scenario, snr: float) -> float:
    """Return how far off a walker on the beam's axis has this SNR, in free space."""
    budget = budget_of(vars(s))
    return budget["wavelength"] / (4 * math.pi) * math.sqrt(budget["access"] / snr)


@rule
def relative_beam_gain(true: Constants, radio: Radio, world: World, at: complex, z: float) -> float:
    """Return the antenna's gain towards a point, as a fraction of its peak."""
    offset = (at - world.position) * world.looking.conjugate()
    across, up = to_camera(true, offset, z - world.position_z)
    azimuth = math.atan(abs(across.imag) / (abs(across.real) + TINY))  # twice as quick as atan2
    azimuth = azimuth if across.real >= 0.0 else math.pi - azimuth
    elevation = math.atan(up / (length(across) + TINY))
    loss = radio.budget.per_azimuth * azimuth**2 + radio.budget.per_elevation * elevation**2
    return math.exp(-PER_DB * min(loss, _SIDE_LOBES_DB))


@rule
def airtime(budget: Any, snr: float) -> float:
    """Return one over the efficiency in bit/s/Hz: a share of Shannon's bound, up to a cap."""
    if snr < _LEAST_SNR:
        return math.inf
    if snr >= budget.saturating_snr:
        return 1.0 / budget.max_efficiency
    return 1.0 / (budget.shannon_share * math.log2(1.0 + snr))


@rule
def in_db(ratio: float) -> float:
    return math.log(ratio) / PER_DB
