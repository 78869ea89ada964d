"""`Observed`: the parts of a Dict observation that an environment was asked for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from relay_gym.core.observation_keys import RELAY_KEYS, TEAM_KEYS, Key
from relay_gym.errors import InputError, choice, refused, whole_number
from relay_gym.scenario import Scenario

MAX_IMAGE_SIDE, MAX_IMAGE_BYTES = 2048, 10**9  # the bytes are for one step of a batch
_RAY_BYTES = 32

ImageSizes = Mapping[str, Any] | None


@dataclass(frozen=True)
class Observed:
    """The keys of a Dict observation, and the sizes of its images."""

    keys: tuple[str, ...]
    sizes: tuple[tuple[str, tuple[int, int]], ...]  # the rows and columns of each image
    by_team: bool = False  # whether the agents observe it, and not the relay

    @classmethod
    def of(
        cls, observe: Any, image_sizes: ImageSizes = None, role: Any = None
    ) -> "Observed | None":
        """Make an `Observed` from the keywords `observe` and `image_sizes`. Return None if they ask
        for the default vector."""
        by_team = str(role).strip().lower() == "evader"
        known, whose = (TEAM_KEYS, "the agents") if by_team else (RELAY_KEYS, "the relay")
        listed = [observe] if isinstance(observe, str) else observe
        if listed is not None and not (isinstance(listed, list | tuple | set) and listed):
            raise refused("observe", observe, f"a list of some of {', '.join(known)}")
        keys = sorted({choice(f"key for {whose} to observe", key, known) for key in listed or ()})
        sizes = {key: size for key in keys if (size := known[key].image_size)}
        if not isinstance(image_sizes, Mapping | None) or set(image_sizes or ()) - set(sizes):
            raise refused("image_sizes", image_sizes, "a dict with sizes for images in observe")
        for key, size in (image_sizes or {}).items():
            label = f"image_sizes[{key!r}]"
            if np.shape(size) != (2,):
                raise refused(label, size, "a pair: its rows and its columns")
            rows, columns = (whole_number(label, side, 1, MAX_IMAGE_SIDE) for side in size)
            sizes[key] = rows, columns
        return cls(tuple(keys), tuple(sizes.items()), by_team) if keys else None

    @property
    def keywords(self) -> dict[str, Any]:
        return {"observe": list(self.keys), "image_sizes": dict(self.sizes)}

    @property
    def advice(self) -> str:
        given = (f"{name}={value}" for name, value in self.keywords.items() if value)
        return f"Make the environment with {' and '.join(given)}."

    @property
    def table(self) -> dict[str, Key]:
        """The row of the table of keys for each of these keys."""
        return {key: (TEAM_KEYS if self.by_team else RELAY_KEYS)[key] for key in self.keys}

    def spaces(self, scenario: Scenario) -> dict[str, Box]:
        sizes = dict(self.sizes)
        return {key: row.space(scenario, sizes.get(key, ())) for key, row in self.table.items()}

    def shapes(self, scenario: Scenario) -> dict[str, tuple[int, ...]]:
        """Return the shape of each key in one world, without building a space of that size."""
        shapes = {}
        for key, row in self.table.items():
            team = (scenario.n_agents,) if row.for_each_agent else ()
            shapes[key] = (*team, *dict(self.sizes).get(key, ()), len(row.entries(scenario)))
        return shapes

    def image_bytes(self, scenario: Scenario) -> int:
        """Return the size of one world's images."""
        return sum(math.prod(self.shapes(scenario)[key]) for key, _ in self.sizes)

    def camera_bytes_per_world(self, scenario: Scenario) -> int:
        """Return the memory for the rays of one world's camera, which is needed where `randomize`
        makes the cameras differ."""
        if not scenario.randomize.keys() & {"fov_deg", "vertical_fov_deg", "tilt_deg"}:
            return 0
        return _RAY_BYTES * math.prod(dict(self.sizes).get("camera", [0]))

    def require(self, scenario: Scenario, count: int = 1, asked: str = "") -> None:
        """Refuse keys that `scenario` does not have, or images too large for `count` worlds."""
        of_terrain = [key for key, row in self.table.items() if row.needs_terrain]
        if of_terrain and scenario.terrain is None:
            raise InputError(
                f"observe={of_terrain[0]!r} is for walkers, and this scenario has no terrain. Take "
                f"RelayFoV3D{'Evader' if self.by_team else ''}-v0, or leave observe out."
            )
        if self.sizes and scenario.dimensions == 2:
            raise InputError(
                f"observe={self.sizes[0][0]!r} is an image, and the plane has none. Take "
                "RelayFoV3D-v0, or observe summary, agents or state."
            )
        size = count * self.image_bytes(scenario)
        if size > MAX_IMAGE_BYTES:
            raise InputError(
                f"{asked or f'num_envs={count:,}'} with image_sizes={dict(self.sizes)} needs "
                f"{size / 1e9:.1f} GB for each step's images; the limit is "
                f"{MAX_IMAGE_BYTES / 1e9:g} GB."
            )

    def names(self, scenario: Scenario) -> dict[str, tuple[str, ...]]:
        return {key: tuple(row.entries(scenario)) for key, row in self.table.items()}


GENERALIST = Observed(("generalist",), ())
"""The observation of the role `generalist`, as a Dict for the other roles."""


def packed(parts: Mapping[str, np.ndarray] | np.ndarray) -> np.ndarray:
    """Pack a Dict of batches into one array of records, which actors can slice like any other."""
    if isinstance(parts, np.ndarray):
        return parts
    fields = [(key, part.dtype, part.shape[1:]) for key, part in parts.items()]
    first = next(iter(parts.values()))
    if len(parts) == 1 and first.flags.c_contiguous:
        return np.ndarray(len(first), fields, first)
    batch = np.empty(len(first), fields)
    for key, part in parts.items():
        batch[key] = part
    return batch


def row_of(observations: Any, rows: Any) -> Any:
    """Index an array with a row for each world, or a Dict of those."""
    if isinstance(observations, dict):
        return {key: part[rows] for key, part in observations.items()}
    return observations[rows]


def stacked(observations: list[Any]) -> np.ndarray:
    """Make one batch of some single observations, packed if they are Dicts."""
    if isinstance(observations[0], dict):
        return packed({key: np.array([x[key] for x in observations]) for key in observations[0]})
    return np.array(observations)


def unpacked(observations: Any) -> Any:
    """Turn one packed record, or many, back into a Dict. Anything else is returned as it is."""
    keys = observations.dtype.names
    return {key: np.array(observations[key]) for key in keys} if keys else observations


def flattened(observations: np.ndarray) -> np.ndarray:
    """Join the keys of a packed batch, in their order, into one row for each world."""
    keys = observations.dtype.names or ()
    if not keys:
        return observations
    return np.hstack([observations[key].reshape(len(observations), -1) for key in keys])
