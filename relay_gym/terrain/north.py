"""Turning a survey so that x is true east and y true north, in metres on the ground."""

import contextlib
import ctypes
import math
import os
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.errors import CRSError, RasterioError
from rasterio.warp import transform
from scipy.ndimage import map_coordinates

from relay_gym.errors import InputError
from relay_gym.machinery.jit import kernel

Pair = tuple[np.ndarray, np.ndarray]
_ROWS_AT_ONCE = 256
_SWITCHING = threading.RLock()
_MESH = 32  # exact points along each side. Between them a projection is straight to a millimetre


@contextlib.contextmanager
def _offline() -> Iterator[None]:
    """Keep PROJ from fetching datum grids, as it would with PROJ_NETWORK=ON. rasterio has no switch
    for that, but its GDAL has. Where that cannot be reached, PROJ reads the variable when it is
    first used."""
    with _SWITCHING, contextlib.ExitStack() as undo:
        gdal = ctypes.CDLL(rasterio._base.__file__)
        if hasattr(gdal, "OSRSetPROJEnableNetwork"):
            undo.callback(gdal.OSRSetPROJEnableNetwork, gdal.OSRGetPROJEnableNetwork())
            gdal.OSRSetPROJEnableNetwork(0)
        elif "PROJ_NETWORK" in os.environ:
            undo.callback(os.environ.update, PROJ_NETWORK=os.environ.pop("PROJ_NETWORK"))
        yield


def moved(source: Any, target: Any, x: Any, y: Any) -> Pair:
    """Convert points from one coordinate system to another."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    try:
        with rasterio.Env(), _offline():
            new: Any = transform(source, target, x.ravel(), y.ravel()) if x.size else ([], [])
    except (CPLE_BaseError, CRSError, RasterioError) as error:
        raise InputError(f"Those places cannot be put in its coordinate system: {error}") from None
    return np.reshape(new[0], x.shape), np.reshape(new[1], x.shape)


class Frame(NamedTuple):
    """Metres east and north of a point of a file. With no `local`, its own axes stand for those."""

    affine: Any  # from the file's column and row to its coordinates
    crs: Any
    local: Any  # a projection that is true at that point
    centre: tuple[float, float]  # the point, in the file's coordinates
    scale: float  # from those metres, or from the file's own units, to the map's

    @classmethod
    def at(cls, affine: Any, crs: Any, column: float, row: float, scale: float) -> "Frame":
        centre, local = _applied(affine, column, row), None
        if crs is not None:
            lon, lat = moved(crs, "EPSG:4326", *centre)
            local = CRS.from_dict(proj="aeqd", lon_0=float(lon), lat_0=float(lat), datum="WGS84")
        return cls(affine, crs, local, centre, scale)

    def metres(self, column: Any, row: Any) -> Pair:
        x, y = _applied(self.affine, column, row)
        x, y = (
            moved(self.crs, self.local, x, y)
            if self.local
            else (x - self.centre[0], y - self.centre[1])
        )
        return x * self.scale, y * self.scale

    def coordinates(self, east: Any, north: Any) -> Pair:
        x, y = np.divide(east, self.scale), np.divide(north, self.scale)
        if not self.local:
            return x + self.centre[0], y + self.centre[1]
        x, y = moved(self.local, self.crs, x, y)
        if self.crs.is_geographic:  # the same way round the Earth as the file counts
            x = x - 360 * np.round((x - self.centre[0]) / 360)
        return x, y

    def pixels(self, east: Any, north: Any) -> Pair:
        return _applied(~self.affine, *self.coordinates(east, north))


def _applied(t: Any, x: Any, y: Any) -> Any:
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f


def mesh_of(west: float, south: float, east: float, north: float) -> Pair:
    x, y = np.meshgrid(np.linspace(west, east, _MESH + 1), np.linspace(south, north, _MESH + 1))
    return x, y


def highest_under(
    values: np.ndarray, columns: np.ndarray, rows: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """Return a grid of this shape, whose `mesh_of` lies at these columns and rows of `values`. Each
    cell is as high as the highest that it touches, or NaN. GDAL's `max` goes by two of a cell's
    corners, and so can lower a roof."""
    out = np.empty(shape, np.float32)
    padded = np.where(np.isnan(values), np.float32(-1e30), values)  # kernels assume no NaN
    _resample(padded, columns + 1j * rows, np.empty((2, shape[1] + 1), complex), out)
    out[out < -1e29] = np.nan
    return out


def under_middles(
    values: np.ndarray, columns: np.ndarray, rows: np.ndarray, shape: tuple[int, int], smooth: bool
) -> np.ndarray:
    """Return the same grid with the value under each cell's middle, which keeps each building's
    area. If `smooth`, it is interpolated between the nearest four."""
    knots = np.arange(_MESH + 1)
    up, across = (
        np.maximum(1 - np.abs((np.arange(side)[:, None] + 0.5) * _MESH / side - knots), 0)
        for side in shape
    )
    out = np.empty(shape, np.float32)
    for first in range(0, shape[0], _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        y, x = (up[part] @ mesh @ across.T for mesh in (rows, columns))
        places = [np.round(z - 0.5, 6) if smooth else np.floor(z) for z in (y, x)]
        out[part] = map_coordinates(values, places, order=0, mode="nearest")
        if smooth:  # beside a hole, the nearest value stands
            between = map_coordinates(values, places, order=1, mode="nearest")
            out[part] = np.where(np.isnan(between), out[part], between)
        out[part][(x < 0) | (y < 0) | (x >= values.shape[1]) | (y >= len(values))] = np.nan
    return out


@kernel
def _resample(values: np.ndarray, mesh: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    rows, columns = out.shape
    for row in range(rows + 1):
        up = row * _MESH / rows
        i, upper, lower = min(int(up), _MESH - 1), edges[row % 2], edges[1 - row % 2]
        for column in range(columns + 1):
            across = column * _MESH / columns
            j = min(int(across), _MESH - 1)
            left = mesh[i, j] + (mesh[i + 1, j] - mesh[i, j]) * (up - i)
            right = mesh[i, j + 1] + (mesh[i + 1, j + 1] - mesh[i, j + 1]) * (up - i)
            upper[column] = left + (right - left) * (across - j)
        for k in range(columns * (row > 0)):
            a, b, c, d = lower[k], lower[k + 1], upper[k], upper[k + 1]
            west, east = min(a.real, b.real, c.real, d.real), max(a.real, b.real, c.real, d.real)
            south, north = min(a.imag, b.imag, c.imag, d.imag), max(a.imag, b.imag, c.imag, d.imag)
            top = np.float32(-1e30)
            for y in range(
                max(math.floor(south + 1e-6), 0), min(math.ceil(north - 1e-6), len(values))
            ):
                for x in range(
                    max(math.floor(west + 1e-6), 0), min(math.ceil(east - 1e-6), values.shape[1])
                ):
                    top = max(top, values[y, x])
            out[row - 1, k] = top
