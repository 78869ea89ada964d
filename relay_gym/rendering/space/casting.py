"""Casting a patch into the picture and into the inset. A pixel is an index of SHADES."""

import numpy as np

from relay_gym.machinery.jit import kernel, rule
from relay_gym.rendering.colours import CUT, CUT_HATCH, GROUND, LIT, ROOF, SKY
from relay_gym.rendering.space.relief import BLOCK, FINE, SIDE, Patch

_SIDE = SIDE * FINE
_PLAIN_GROUND = GROUND + 10


@rule
def _top(patch: Patch, light: np.ndarray, row: int, column: int) -> int:
    shade = patch.tops[row, column]
    if shade >= ROOF:
        return shade
    y, x = (
        min(max(row - FINE // 2, 0), _SIDE - FINE - 1),
        min(max(column - FINE // 2, 0), _SIDE - FINE - 1),
    )
    r, c, north, east = y // FINE, x // FINE, y % FINE, x % FINE
    south_row = light[r, c] * (FINE - east) + light[r, c + 1] * east
    north_row = light[r + 1, c] * (FINE - east) + light[r + 1, c + 1] * east
    return shade + LIT * (south_row * (FINE - north) + north_row * north > 0.0)


@kernel
def cast_columns(
    patch: Patch,
    light: np.ndarray,
    eye: complex,
    eye_z: float,
    ahead: complex,
    lens: tuple[float, float, float, float],
    cut: tuple[float, float],
    pixels: np.ndarray,
) -> None:
    """Fill each column of `pixels`, which is a row of the array, from the near cells to the far.
    Buildings nearer than the depth `cut[0]` are cut down to the height `cut[1]`."""
    across, down, middle, horizon = lens
    scale, highest = FINE / patch.cell, patch.highest
    for x in range(0, len(pixels) - 1, 2):  # in pairs, which are still narrower than a fine cell
        free = pixels.shape[1]
        ray = ahead * complex(1.0, (middle - x - 1.0) / across) * scale
        near = max(down * (eye_z - highest) / (free - horizon), 1e-6)  # all before is out of sight
        start, stride = (eye - patch.corner) * scale, 1.0 / abs(ray)
        per_near, entered = 1.0 / near, False
        for k in range(2 * _SIDE):
            far = near + (k + 1) * stride
            point, per_far = start + ray * (far - 0.5 * stride), 1.0 / far
            if _is_inside(point):
                row, column = int(point.imag), int(point.real)
                z = np.float64(patch.heights[row, column])
                is_cut = far < cut[0] and z > cut[1] and patch.tops[row, column] >= ROOF
                drop = down * (eye_z - (cut[1] if is_cut else z))
                end, entered = max(int(horizon + drop * per_far), 0), True
                if end < free:
                    edge = min(max(int(horizon + drop * per_near), end), free)
                    top = CUT if is_cut else _top(patch, light, row, column)
                    side = top if free - edge < 2 or is_cut else patch.walls[row, column] or top
                    for y in range(end, free):
                        hatched = is_cut and (x + y) % 8 < 2
                        shade = CUT_HATCH if hatched else top if y < edge else side
                        pixels[x, y] = pixels[x + 1, y] = shade
                    free = end
            elif entered:
                break
            if not free:
                break
            per_near = per_far


@rule
def _is_inside(point: complex) -> bool:
    return 0.0 <= point.real < _SIDE and 0.0 <= point.imag < _SIDE


@rule
def _shade_along(patch: Patch, point: complex, z: float, step: complex, fall: float) -> int:
    """Return the shade of the first surface along a ray. `step` and `fall` are a stride of about
    one cell. Over low blocks it takes BLOCK strides at once."""
    for _ in range(2 * SIDE):
        if not _is_inside(point):
            break
        row, column = int(point.imag), int(point.real)
        if z <= patch.heights[row, column]:
            for halving in range(1, 6):  # to the surface itself, or stripes would show the strides
                back = point - step * 0.5**halving
                above = z + fall * 0.5**halving
                if _is_inside(back) and above <= patch.heights[int(back.imag), int(back.real)]:
                    point, z, row, column = back, above, int(back.imag), int(back.real)
            from_side = patch.heights[row, column] - z > 0.2 * patch.cell
            top = patch.tops[row, column]
            top = top if top >= ROOF else _PLAIN_GROUND  # a grid so small would shimmer
            return (patch.walls[row, column] if from_side else 0) or top
        block = patch.nearby[row // (FINE * BLOCK), column // (FINE * BLOCK)]
        strides = BLOCK if z - max(fall, 0.0) * BLOCK > block else 1
        point, z = point + step * strides, z - fall * strides
    return SKY


@rule
def _cast_ray(
    patch: Patch, eye: complex, eye_z: float, axes: np.ndarray, left: float, up: float
) -> int:
    ray = complex(axes[0, 0], axes[0, 1]) + complex(axes[1, 0], axes[1, 1]) * left
    ray += complex(axes[2, 0], axes[2, 1]) * up
    ray_z = axes[0, 2] + axes[2, 2] * up
    share = 1.0 / max(max(abs(ray.real), abs(ray.imag)), abs(ray_z))
    step, fall = ray * (share * FINE), -ray_z * share * patch.cell
    gone = max((eye_z - patch.highest) / fall, 0.0) if fall > 0.0 else 0.0
    start = (eye - patch.corner) * (FINE / patch.cell) + step * gone
    return _shade_along(patch, start, eye_z - fall * gone, step, fall)


@kernel
def cast_rays(
    patch: Patch, eye: complex, eye_z: float, axes: np.ndarray, pixels: np.ndarray
) -> None:
    """Draw what the relay's camera sees. Between four rays that agree, no other ray is cast."""
    width, height = pixels.shape
    for gap in (4, 2, 1):
        for x in range(0, width, gap):
            for y in range(0, height, gap):
                a, b = x & -2 * gap, y & -2 * gap  # the corners, on the lattice before this one
                c, d = 2 * x - a, 2 * y - b
                known = gap < 4 and c < width and d < height
                if known and pixels[a, b] == pixels[a, d] == pixels[c, b] == pixels[c, d]:
                    pixels[x, y] = pixels[a, b]
                else:
                    left, up = 1.0 - (2.0 * x + 1.0) / width, 1.0 - (2.0 * y + 1.0) / height
                    pixels[x, y] = _cast_ray(patch, eye, eye_z, axes, left, up)
