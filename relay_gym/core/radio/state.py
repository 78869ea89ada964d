"""What the radio adds to a world, and to the relay's observation."""

from typing import Any, TypeAlias

from relay_gym.core.model.state import BROAD, SIGNED, WIDE
from relay_gym.core.space.state import AROUND
from relay_gym.machinery.lanes import FLAG, REAL, VECTOR, record

Radio: TypeAlias = Any

RADIO_BOUNDS = {
    **dict.fromkeys(("station_cos", "station_sin"), SIGNED),
    "station_range": (0.0, WIDE),
    **dict.fromkeys(("station_z", "access_snr", "backhaul_snr", "station_sight"), BROAD),
    **{f"station_sight_{way}": BROAD for way in ("ahead", "left", "behind", "right")},
    **{f"station_horizon_{k}": BROAD for k in range(AROUND)},
}

# What is true of an episode's radio. Each hop's is the SNR that it would have with no path loss.
BUDGET = record(
    wavelength=REAL,
    bandwidth=REAL,
    demand=REAL,
    access=REAL,  # on the beam's axis
    downlink=REAL,
    backhaul=REAL,
    direct=REAL,
    per_azimuth=REAL,  # the beam's loss in dB, for each squared radian
    per_elevation=REAL,
    shannon_share=REAL,
    max_efficiency=REAL,
    saturating_snr=REAL,  # which reaches that
    near=REAL,
    far=REAL,
    mast=REAL,
)

RADIO = record(
    budget=BUDGET,
    # What the relay was built for.
    has_station=FLAG,
    needed_db=REAL,  # on every hop, to carry the demand
    link_at_0_db=REAL,  # the `weakest_link` that stands for an access SNR of 0 dB
    reach=REAL,  # within which the station's skyline is surveyed
    # What it knows.
    station=VECTOR,
    station_z=REAL,
    heard=VECTOR,  # the measured SNRs, as access + i·backhaul
)
