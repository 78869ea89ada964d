"""The sizes and names of a town with a radio."""

import dataclasses

from relay_gym.core.layout import Layout
from relay_gym.core.radio.bridge import BRIDGE
from relay_gym.core.radio.state import RADIO_BOUNDS
from relay_gym.core.space.layout import WALKING
from relay_gym.scenario import Scenario

UPLINK = dataclasses.replace(
    WALKING,
    place="three dimensions, with a radio",
    extends=WALKING,
    relay_bounds=WALKING.relay_bounds | RADIO_BOUNDS,
    laws=(BRIDGE, *WALKING.laws),
    baselines=(*WALKING.baselines, "bridge"),
    lineup=("follow+shield", "bridge+shield", "uplink+shield"),
    player="uplink+shield",
    rival="bridge+mpc+shield",
)


def layout_of(scenario: Scenario) -> Layout:
    return UPLINK
