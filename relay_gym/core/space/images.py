"""The images `map` and `camera`. docs/observations.md explains their channels."""

import functools
import math
from typing import Any

import numpy as np

from relay_gym.core.model.senses import recalled
from relay_gym.core.model.vectors import clip, direction, length
from relay_gym.core.space.camera import in_frame, norm, to_camera
from relay_gym.core.space.constants import finest_cell
from relay_gym.core.space.depth import Fan, draw_depths, fan_of, scratch_for
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.stages import block_of, lane_of
from relay_gym.machinery.threads import run_split
from relay_gym.numerics import TINY
from relay_gym.terrain.ground import BLOCKED, Ground, cell, footing, height

Array = np.ndarray

MAP_METRES, _WALKERS_METRES = 96.0, 48.0
_SLACK = math.radians(0.35)  # of a ray, over cells of 1 m. Finer ones show finer things
_fan = functools.lru_cache(maxsize=2)(fan_of)


@rule
def _mark(image: Array, channel: int, up: float, left: float) -> None:
    """Mark a point in one channel of an image. `up` and `left` are ±1 at the image's edges."""
    rows, columns, _ = image.shape
    if max(abs(up), abs(left)) <= 1.0 + 1e-5:
        row, column = int((1.0 - up) * 0.5 * rows), int((1.0 - left) * 0.5 * columns)
        image[min(row, rows - 1), min(column, columns - 1), channel] = 255


@rule
def _draw_ground(
    ground: Ground, here: complex, z: float, facing: complex, metres: float, image: Array
) -> None:
    rows, columns = image.shape[:2]
    down, right = facing * (-metres / rows), facing * (-1j * metres / columns)
    corner = here - down * (0.5 * (rows - 1)) - right * (0.5 * (columns - 1))
    for row in range(rows):
        start, pixels = corner + down * row, image[row]
        for column in range(columns):
            at = cell(ground, start + right * column)
            pixels[column, 0] = np.uint8(clip(128.5 + 2.0 * (height(ground, at) - z), 0.0, 255.0))
            pixels[column, 1] = 255 * (footing(ground, at) != BLOCKED)


@kernel
def _draw_team_maps(worlds: Array, teams: Array, frames: Array, out: Array) -> None:
    for w in range(len(out)):
        b, k = w // LANES, w % LANES
        world = lane(worlds[b], k)
        ground, to_image = Ground(lane_of(frames, w), world.layer), world.facing.conjugate()
        for i in range(teams.shape[1]):
            here, z = lane(teams[b, i], k).position, lane(teams[b, i], k).position_z
            _draw_ground(ground, here, z, world.facing, _WALKERS_METRES, out[w, i])
            for j in range(teams.shape[1]):
                offset = (lane(teams[b, j], k).position - here) * to_image * (2 / _WALKERS_METRES)
                if j != i:
                    _mark(out[w, i], 2, offset.real, offset.imag)


@kernel
def _draw_maps(
    nominal_table: Array,
    worlds: Array,
    teams: Array,
    frames: Array,
    out: Array,
    first: int,
    last: int,
) -> None:
    for w in range(first, last):
        b, k = w // LANES, w % LANES
        world, walking = lane(worlds[b], k), lane(nominal_table[0], 0).walking
        ground, z = Ground(lane_of(frames, w), world.layer), world.position_z + world.pose_error_z
        here = world.position + world.pose_error
        if walking:
            _draw_ground(ground, here, z, world.facing, MAP_METRES, out[w])
        for i in range(teams.shape[1]):
            agent = lane(teams[b, i], k)
            offset = (agent.estimate - here) * world.facing.conjugate() * (2 / MAP_METRES)
            if agent.unseen < math.inf:
                _mark(out[w], 2, offset.real, offset.imag)


@kernel
def _draw_cameras(
    true_table: Array,
    worlds: Array,
    teams: Array,
    delay_lines: Array,
    frames: Array,
    fan: Fan,
    scratch: Array,
    out: Array,
    depths: Array,
    first: int,
    last: int,
) -> None:
    """Draw each camera's image, from where it was and where it truly pointed `delay` ago. `depths`
    is a flat view of `out`."""
    relay = 2 * teams.shape[1]
    for w in range(first, last):
        b, k, line = w // LANES, w % LANES, delay_lines[w]
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        then = line, world.slot, true.delay_whole, true.delay_fraction
        eye, z = recalled(*then, relay), recalled(*then, relay + 1).real
        looking, ground = recalled(*then, relay + 3), Ground(lane_of(frames, w), world.layer)
        looking = direction(looking, length(looking))
        for pixel in range(0, depths.shape[1], 2):
            depths[w, pixel] = 255
        if true.walking:
            draw_depths(ground, eye, z, looking, fan, scratch, depths[w])
        wide, high = _tangent(true.inward), _tangent(true.vertical_inward)
        for i in range(teams.shape[1]):
            agent = lane(teams[b, i], k)
            across, up = to_camera(true, agent.recalled, agent.recalled_z)
            if agent.seen and agent.was_clear and in_frame(true, across, up, norm(across, up)):
                # The mark is at the noisy reading. Noise cannot take it off the image, or its
                # absence would tell that the agent is near an edge.
                ahead = max(agent.reading.real, TINY)
                left = clip(agent.reading.imag / (wide * ahead), -1.0, 1.0)
                _mark(out[w], 1, clip(agent.reading_z / (high * ahead), -1.0, 1.0), left)


@rule
def _tangent(inward: complex) -> float:
    """Return the tangent of the half-angle whose face has this inward normal."""
    return -inward.real / inward.imag


def _per_metre(simulator: Any) -> float:
    return 1 / finest_cell(simulator.scenario)


def _fans(simulator: Any, size: tuple[int, int]) -> list[tuple[Fan, int, int]]:
    """Return each run of worlds that share a camera, as its fan, its first world, and the world
    after its last."""
    cameras = np.stack([simulator.true[x] for x in ("tilt", "inward", "vertical_inward")], 1)
    slack = _SLACK * np.clip(1 / _per_metre(simulator), 0.35, 1)
    starts = [0, *(1 + np.flatnonzero(np.diff(cameras, axis=0).any(axis=1))).tolist()]
    keys = [
        (size, tilt, -side.real / side.imag, -top.real / top.imag, slack)
        for tilt, side, top in cameras[starts].tolist()
    ]
    # Under `randomize` each episode has its own, which the simulator keeps for as long as that.
    simulator.fans = {key: simulator.fans.get(key) or _fan(*key) for key in keys}
    ends = [*starts[1:], len(cameras)]
    return list(zip(map(simulator.fans.get, keys), starts, ends, strict=True))


def read_team_maps(simulator: Any, shape: tuple[int, ...]) -> Array:
    out = np.zeros((simulator.count, *shape), np.uint8)
    _draw_team_maps(simulator.worlds.blocks, simulator.teams.blocks, simulator.frame, out)
    return out


def read_map(simulator: Any, shape: tuple[int, ...]) -> Array:
    out = np.zeros((simulator.count, *shape), np.uint8)
    nominal, worlds, teams = simulator.sensed()
    draw = functools.partial(_draw_maps, nominal, worlds, teams, simulator.frame, out)
    run_split(draw, simulator.count, simulator.threads, out[0].size)
    return out


def read_camera(simulator: Any, shape: tuple[int, ...]) -> Array:
    out = np.zeros((simulator.count, *shape), np.uint8)
    blocks = simulator.true.blocks, simulator.worlds.blocks, simulator.teams.blocks
    state = *blocks, simulator.delay_lines, simulator.frame
    fans = _fans(simulator, (shape[0], shape[1]))

    def draw(first: int, last: int) -> None:
        for fan, low, high in fans:
            arrays = scratch_for(fan, _per_metre(simulator)), out, out.reshape(len(out), -1)
            _draw_cameras(*state, fan, *arrays, max(low, first), min(high, last))

    run_split(draw, simulator.count, simulator.threads, out[0].size)
    return out
