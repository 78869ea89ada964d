"""The radio's part of a step. It follows the step of three dimensions, in which every world counts
as linked, and puts the link's true worth into the scores and the observation."""

import math
from typing import Any

import numpy as np

from relay_gym.core.kernels import SETTLE
from relay_gym.core.model.scoring import AGENTS_TERMS, RELAY_TERMS
from relay_gym.core.model.senses import recalled
from relay_gym.core.model.state import WIDE, Constants, World
from relay_gym.core.model.streams import derive, noise
from relay_gym.core.model.vectors import clip
from relay_gym.core.radio.budget import airtime, beam_share, in_db
from relay_gym.core.radio.observing import observe_radio
from relay_gym.core.radio.state import Radio
from relay_gym.core.radio.station import fetch_skyline
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, copy_out, lane
from relay_gym.machinery.stages import block_of, lane_of
from relay_gym.metrics.built_in import power
from relay_gym.terrain.ground import Ground
from relay_gym.terrain.path_loss import PER_DB, path_gain

Array = np.ndarray

_LINK, _STRETCH, _SERVED, _CUT = map(
    (RELAY_TERMS + AGENTS_TERMS).index, ("link", "stretch", "served", "cut")
)
_BACKHAUL_NOISE = 2**45
_power = rule(power)
# The delay line's last two columns: the SNRs, and the distance that stands for the weakest link.
HEARD, DISTANCE = -2, -1


@rule
def _weakest_other(snrs: Array, own: int) -> float:
    least = math.inf
    for i in range(len(snrs)):
        least = least if i == own else min(least, snrs[i])
    return least


@rule
def _carry(
    true: Constants, ground: Ground, radio: Radio, world: World, team: Array, k: int, snrs: Array
) -> float:
    """Work out each walker's SNR, and the rate that all get. Gives the least path gain."""
    budget, here, z = radio.budget, world.position, world.position_z
    time, least_gain, least_snr = 0.0, math.inf, math.inf
    for i in range(len(team)):
        agent = lane(team[i], k)
        gain = path_gain(ground, agent.position, agent.position_z, here, z, budget.wavelength)
        share = beam_share(true, radio, world, agent.position, agent.position_z)
        snrs[i] = budget.access * share * gain
        time += airtime(snrs[i])
        least_gain, least_snr = min(least_gain, gain), min(least_snr, snrs[i])
    if radio.has_station:
        gain = path_gain(ground, radio.station, radio.station_z, here, z, budget.wavelength)
        onward = budget.backhaul * gain
        time += len(team) * airtime(onward)
    else:  # each stream goes back down through the beam, to all the others at once
        onward = least_snr * budget.downlink / budget.access
        for i in range(len(team)):
            time += airtime(_weakest_other(snrs, i) * budget.downlink / budget.access)
    radio.rate_mbps = budget.bandwidth / time
    radio.access_snr_db, radio.backhaul_snr_db = in_db(least_snr), in_db(onward)
    return least_gain


@rule
def _charge(true: Constants, radio: Radio, world: World, reward_both: bool, terms: Array) -> None:
    """For a step on which the demand is not met."""
    budget, outcome = radio.budget, world.outcome
    stretch = budget.stretch_weight * (1.0 - radio.rate_mbps / budget.demand)
    world.steps_linked -= 1
    world.steps_served -= world.facts.in_view
    unserved = true.served_weight * world.facts.in_view  # a lost view has paid that already
    world.reward_sum -= budget.link_weight + stretch + unserved
    outcome.relay_reward -= budget.link_weight + stretch + unserved
    outcome.agents_reward += true.cut_weight * reward_both
    world.agents_sum += true.cut_weight * reward_both
    if len(terms):
        terms[_LINK] -= budget.link_weight
        terms[_STRETCH] -= stretch
        terms[_SERVED] -= unserved
        terms[_CUT] += true.cut_weight


@rule
def _listen(true: Constants, radio: Radio, world: World, least_gain: float, line: Array) -> None:
    """The relay measures as late as it sees. An error of a share in a distance is one in dB."""
    slot, columns = world.slot, line.shape[1]
    for row in range(slot if world.step else 0, slot + 1 if world.step else len(line)):
        line[row, HEARD] = complex(radio.access_snr_db, radio.backhaul_snr_db)
        line[row, DISTANCE] = radio.budget.wavelength / (4.0 * math.pi * math.sqrt(least_gain))
    heard = recalled(line, slot, true.delay_whole, true.delay_fraction, columns + HEARD)
    distance = recalled(line, slot, true.delay_whole, true.delay_fraction, columns + DISTANCE).real
    first = true.link_noise * noise(world.key, world.step)
    second = true.link_noise * noise(derive(world.key, _BACKHAUL_NOISE), world.step)
    radio.heard = heard - complex(first, second) * (2.0 / PER_DB)
    world.link = distance / radio.budget.link_range * (1.0 + first)


@rule
def _note_metrics(radio: Radio, world: World, readings: Array) -> None:
    """Those of `WITH_RADIO`."""
    readings[0].value, readings[1].value = radio.rate_mbps, radio.access_snr_db
    readings[2].value = radio.backhaul_snr_db
    readings[3].value = _power(world.velocity.real, world.velocity.imag, world.velocity_z)


@kernel
def advance(
    true_table: Array,
    worlds: Array,
    teams: Array,
    delay_lines: Array,
    observations: Array,
    outcomes: Array,
    terms: Array,
    readings: Array,
    radios: Array,
    snrs: Array,
    skylines: Array,
    entries: Array,
    reward_both: bool,
    mode: int,
    first: int,
    last: int,
    frames: Array,
) -> None:
    for w in range(first, last):
        b, k, radio = w // LANES, w % LANES, radios[w]
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        if world.step > 0 if mode == SETTLE else world.step == radio.step:
            continue  # it took no part
        radio.step, ground = world.step, Ground(lane_of(frames, w), world.layer)
        fetch_skyline(radio, skylines[w], world.position)
        least_gain = _carry(true, ground, radio, world, teams[b], k, snrs[w])
        if radio.rate_mbps < radio.budget.demand:
            world.outcome.all_linked = False
            if mode != SETTLE:
                _charge(true, radio, world, reward_both, terms[w])
            copy_out(world.outcome, outcomes[w])
        _listen(true, radio, world, least_gain, delay_lines[w])
        observations[w].weakest_link = clip(world.link, 0.0, WIDE)
        usual = observations[w : w + 1].view(np.float32)
        for j in range(len(usual)):
            entries[w, j] = usual[j]
        observe_radio(radio, skylines[w], world, entries[w, len(usual) :])
        _note_metrics(radio, world, readings[w])


@rule
def _direct_gain(ground: Ground, radio: Radio, team: Array, k: int, i: int) -> float:
    """To the station, or else to the weakest of the others."""
    agent, least = lane(team[i], k), math.inf
    for j in range(1 if radio.has_station else len(team)):
        other: Any = lane(team[j], k)
        at = radio.station if radio.has_station else other.position
        z = radio.station_z if radio.has_station else other.position_z
        gain = path_gain(ground, agent.position, agent.position_z, at, z, radio.budget.wavelength)
        least = min(least, gain)
    return least


@kernel
def direct_rates(worlds: Array, teams: Array, radios: Array, frames: Array, out: Array) -> None:
    """What each walker would get with no relay."""
    for w in range(len(out)):
        b, k, radio, time = w // LANES, w % LANES, radios[w], 0.0
        ground = Ground(lane_of(frames, w), lane(worlds[b], k).layer)
        for i in range(teams.shape[1]):
            time += airtime(radio.budget.direct * _direct_gain(ground, radio, teams[b], k, i))
        out[w] = radio.budget.bandwidth / time
