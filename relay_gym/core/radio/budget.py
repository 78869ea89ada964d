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
from relay_gym.terrain.path_loss import CLEAR_GAIN, LIGHT, PER_DB

# 3GPP TR 36.942, Annex A: a share of Shannon's bound, up to a cap, and nothing under a floor.
SHANNON_SHARE, MOST_EFFICIENCY, _LEAST_SNR = 0.6, 4.4, 0.1
_BEAM_AREA, _EDGE_DB, _SIDE_LOBES_DB = 30_000.0, 12.0, 30.0  # the pattern is TR 38.901's
_THERMAL_DBM = -174.0  # in a hertz


def budget_of(s: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `BUDGET`, from settings that are numbers or arrays."""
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
    } | {name: s[name] for name in ("link_range", "link_weight", "stretch_weight")}


def needed_snr(n_agents: int, demand: float, bandwidth: float) -> float:
    """With which, on every hop, the team would just get its demand; or else its greatest rate."""
    return 2 ** (min(2 * n_agents * demand / bandwidth, MOST_EFFICIENCY) / SHANNON_SHARE) - 1


def clear_snr(budget: Any, hop: str, distance: Any) -> Any:
    """Over a clear line, and on the beam's axis."""
    return budget[hop] * CLEAR_GAIN * (budget["wavelength"] / (4 * math.pi * distance)) ** 2


def access_range(s: Scenario) -> float:
    """How far off a walker on the axis has the SNR that it needs."""
    settings = vars(s)
    needed = needed_snr(s.n_agents, settings["demand_mbps"], settings["bandwidth_mhz"])
    return math.sqrt(clear_snr(budget_of(settings), "access", 1.0) / needed)


@rule
def beam_share(true: Constants, radio: Radio, world: World, at: complex, z: float) -> float:
    """Of the gain on the axis, towards a point."""
    offset = (at - world.position) * world.looking.conjugate()
    across, up = to_camera(true, offset, z - world.position_z)
    azimuth = math.atan(abs(across.imag) / (abs(across.real) + TINY))  # twice as quick as atan2
    azimuth = azimuth if across.real >= 0.0 else math.pi - azimuth
    elevation = math.atan(up / (length(across) + TINY))
    loss = radio.budget.per_azimuth * azimuth**2 + radio.budget.per_elevation * elevation**2
    return math.exp(-PER_DB * min(loss, _SIDE_LOBES_DB))


@rule
def airtime(snr: float) -> float:
    """One over the efficiency in bit/s/Hz."""
    if snr < _LEAST_SNR:
        return math.inf
    return 1.0 / min(SHANNON_SHARE * math.log2(1.0 + snr), MOST_EFFICIENCY)


@rule
def in_db(ratio: float) -> float:
    return math.log(ratio) / PER_DB
