"""A step with a radio: the stages of three dimensions, with the radio's own between them."""

import math
from typing import Any

import numpy as np

from relay_gym.core.kernels import next_run
from relay_gym.core.model.scoring import note_link
from relay_gym.core.model.senses import recalled
from relay_gym.core.model.state import Constants, World, places_of
from relay_gym.core.model.streams import derive, noise
from relay_gym.core.radio.budget import airtime, in_db, relative_beam_gain
from relay_gym.core.radio.observing import observe_radio
from relay_gym.core.radio.state import Radio
from relay_gym.core.radio.station import fetch_skyline
from relay_gym.core.space.kernels import Block, move_and_judge, report, score_and_sense
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.stages import Group, block_of, lane_of
from relay_gym.metrics.built_in import WITH_RADIO, power
from relay_gym.terrain.ground import Ground
from relay_gym.terrain.path_loss import PER_DB, path_gain

Array = np.ndarray

FIGURES = places_of(dict.fromkeys((metric.name for metric in WITH_RADIO), (0.0, 0.0)))
_BACKHAUL_NOISE = 2**45
_power = rule(power)
HEARD = -1  # the column of the delay line that holds the SNRs


@rule
def _weakest_other(snrs: Array, sender: int) -> float:
    least = math.inf
    for i in range(len(snrs)):
        least = least if i == sender else min(least, snrs[i])
    return least


@rule
def _carry(block: Block, k: int, radio: Radio, snrs: Array, figures: Array) -> None:
    """Work out each walker's SNR, and the rate that all of them get."""
    true, world, team = lane(block.true, k), lane(block.group.worlds, k), block.group.members
    ground, budget = Ground(lane(block.frame, k), world.layer), radio.budget
    relay, time, least_snr = (world.position, world.position_z), 0.0, math.inf
    for i in range(len(team)):
        agent = lane(team[i], k)
        at = agent.position, agent.position_z
        gain = path_gain(ground, world.line, at, relay, budget.wavelength, agent.clear)
        snrs[i] = budget.access * gain * relative_beam_gain(true, radio, world, *at)
        time += airtime(budget, snrs[i])
        least_snr = min(least_snr, snrs[i])
    if radio.has_station:
        station = radio.station, radio.station_z
        gain = path_gain(ground, world.line, station, relay, budget.wavelength, False)
        onward = budget.backhaul * gain
        time += len(team) * airtime(budget, onward)
    else:  # each stream goes back down through the beam, to all the others at once
        onward = least_snr * budget.downlink / budget.access
        for i in range(len(team)):
            time += airtime(budget, _weakest_other(snrs, i) * budget.downlink / budget.access)
    rate, velocity = budget.bandwidth / time, world.velocity
    note_link(world, rate >= budget.demand, 1.0 - rate / budget.demand)
    figures[FIGURES.rate_mbps].value = rate
    figures[FIGURES.access_snr_db].value = in_db(least_snr)
    figures[FIGURES.backhaul_snr_db].value = in_db(onward)
    figures[FIGURES.power_w].value = _power(velocity.real, velocity.imag, world.velocity_z)


@rule
def _listen(true: Constants, radio: Radio, world: World, figures: Array, line: Array) -> None:
    """Measure the SNRs, with the same delay as the camera. The link's noise is a share of a
    distance, and becomes an error in dB here."""
    snrs = complex(figures[FIGURES.access_snr_db].value, figures[FIGURES.backhaul_snr_db].value)
    slot = world.slot
    for row in range(slot if world.step else 0, slot + 1 if world.step else len(line)):
        line[row, HEARD] = snrs
    heard = recalled(line, slot, true.delay_whole, true.delay_fraction, line.shape[1] + HEARD)
    errors = noise(world.key, world.step), noise(derive(world.key, _BACKHAUL_NOISE), world.step)
    radio.heard = heard - complex(*errors) * (true.link_noise * 2.0 / PER_DB)
    world.link = radio.link_at_0_db * math.exp(-0.5 * PER_DB * radio.heard.real)


@kernel
def advance(
    true_table: Array,
    nominal_table: Array,
    worst_table: Array,
    frames: Array,
    worlds: Array,
    teams: Array,
    delay_lines: Array,
    sent: Array,
    observations: Array,
    outcomes: Array,
    relay_actions: Array,
    agent_actions: Array,
    readings: Array,
    radios: Array,
    snrs: Array,
    skylines: Array,
    entries: Array,
    reward_both: bool,
    mode: int,
    first: int,
    last: int,
) -> None:
    """Move the worlds from `first` up to `last` on by one simulation step."""
    while first < last:
        b, low, end = next_run(worlds, mode, first, last)
        group, row = Group(worlds[b], teams[b], low, end), b * LANES
        true, nominal = block_of(true_table, b), block_of(nominal_table, b)
        block = Block(true, nominal, block_of(worst_table, b), block_of(frames, b), group, row)
        first = max(row + end, first + 1)

        move_and_judge(block, mode, (relay_actions, agent_actions), sent)
        for k in range(low, end):
            fetch_skyline(radios[row + k], skylines[row + k], lane(group.worlds, k).position)
            _carry(block, k, radios[row + k], snrs[row + k], readings[row + k])
        score_and_sense(block, mode, reward_both, delay_lines)
        for k in range(low, end):
            w = row + k
            _listen(lane(true, k), radios[w], lane(group.worlds, k), readings[w], delay_lines[w])
        report(block, observations, outcomes)
        for w in range(row + low, row + end):
            town_entries = observations[w : w + 1].view(np.float32)
            for j in range(len(town_entries)):
                entries[w, j] = town_entries[j]
            world = lane(group.worlds, w - row)
            observe_radio(radios[w], skylines[w], world, entries[w, len(town_entries) :])


@rule
def _direct_gain(ground: Ground, line: Any, radio: Radio, team: Array, k: int, i: int) -> float:
    """Return the gain of a walker's direct path to the station or, if there is none, to the weakest
    of the other walkers."""
    agent, least = lane(team[i], k), math.inf
    for j in range(1 if radio.has_station else len(team)):
        other: Any = lane(team[j], k)
        at = radio.station if radio.has_station else other.position
        z = radio.station_z if radio.has_station else other.position_z
        walker = agent.position, agent.position_z
        gain = path_gain(ground, line, walker, (at, z), radio.budget.wavelength, False)
        least = min(least, gain)
    return least


@kernel
def direct_rates(worlds: Array, teams: Array, radios: Array, frames: Array, out: Array) -> None:
    """Fill in the rate that each walker would get with no relay."""
    for w in range(len(out)):
        b, k, radio, time = w // LANES, w % LANES, radios[w], 0.0
        world = lane(worlds[b], k)
        ground = Ground(lane_of(frames, w), world.layer)
        for i in range(teams.shape[1]):
            gain = _direct_gain(ground, world.line, radio, teams[b], k, i)
            time += airtime(radio.budget, radio.budget.direct * gain)
        out[w] = radio.budget.bandwidth / time
