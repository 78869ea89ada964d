"""`Observed`: the parts of a Dict observation that an environment was asked for."""

import importlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym.core.layout import MODELS, layout_of
from relay_gym.core.model.state import TRUTH, Bounds
from relay_gym.errors import InputError, choice, refused, whole_number
from relay_gym.scenario import Scenario

KEYS = ("summary", "agents", "map", "camera", "state")
TEAM_KEYS = ("summary", "cover", "map")  # the agents'
CHANNELS = {"map": ("height", "walkable", "estimates"), "camera": ("depth", "agents")}
TEAM_CHANNELS = {"map": ("height", "walkable", "others")}
USUAL_SIZES = {"map": (48, 48), "camera": (48, 64)}
MAX_IMAGE_SIDE, MAX_IMAGE_BYTES = 2048, 10**9  # the second, for one step of a batch
_RAY_BYTES = 32

ImageSizes = Mapping[str, Any] | None


@dataclass(frozen=True)
class Observed:
    keys: tuple[str, ...]
    sizes: tuple[tuple[str, tuple[int, int]], ...]  # the rows and columns of each image
    by_team: bool = False  # whether the agents observe it, and not the relay

    @classmethod
    def of(
        cls, observe: Any, image_sizes: ImageSizes = None, role: Any = None
    ) -> "Observed | None":
        """From the two keywords. None stands for the plain vector."""
        by_team = str(role).strip().lower() == "evader"
        known, whose = (TEAM_KEYS, "the agents") if by_team else (KEYS, "the relay")
        listed = [observe] if isinstance(observe, str) else observe
        if listed is not None and not (isinstance(listed, list | tuple | set) and listed):
            raise refused("observe", observe, f"a list of some of {', '.join(known)}")
        keys = sorted({choice(f"key for {whose} to observe", key, known) for key in listed or ()})
        sizes = {key: USUAL_SIZES[key] for key in keys if key in USUAL_SIZES}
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
    def image_shapes(self) -> dict[str, tuple[int, ...]]:
        return {key: (*size, len(CHANNELS[key])) for key, size in self.sizes}

    @property
    def image_bytes(self) -> int:
        return sum(map(math.prod, self.image_shapes.values()))

    def own_camera_bytes(self, scenario: Scenario) -> int:
        """For the rays of each world's camera, where `randomize` makes those differ."""
        differs = scenario.randomize.keys() & {"fov_deg", "vertical_fov_deg", "tilt_deg"}
        return _RAY_BYTES * math.prod(dict(self.sizes).get("camera", [0])) * bool(differs)

    def require(self, role: str, scenario: Scenario, count: int = 1, asked: str = "") -> None:
        if self.by_team and self.keys != ("summary",) and scenario.terrain is None:
            raise InputError(
                f"observe={self.keys[0]!r} is for walkers, and this scenario has no terrain. Take "
                "RelayFoV3DEvader-v0, or leave observe out."
            )
        if self.sizes and scenario.dimensions == 2:
            raise InputError(
                f"observe={self.sizes[0][0]!r} is an image, and the plane has none. Take "
                "RelayFoV3D-v0, or observe summary, agents or state."
            )
        size = count * self.image_bytes * (scenario.n_agents if self.by_team else 1)
        if size > MAX_IMAGE_BYTES:
            raise InputError(
                f"{asked or f'num_envs={count:,}'} with image_sizes={dict(self.sizes)} needs "
                f"{size / 1e9:.1f} GB for each step's images; the limit is "
                f"{MAX_IMAGE_BYTES / 1e9:g} GB."
            )

    def vectors(self, scenario: Scenario) -> dict[str, Bounds]:
        """The names and bounds of each key that is no image. `agents` has a row of its own for
        each agent, and so has `cover`."""
        if self.by_team:
            vectors = {"summary": layout_of(scenario).evader_bounds(scenario.n_agents)}
            if "cover" in self.keys:
                vectors["cover"] = importlib.import_module(f"{MODELS[3]}.cover").COVER_BOUNDS
            return {key: vectors[key] for key in self.keys if key in vectors}
        model = kernels_for(scenario)
        team = range(scenario.n_agents)
        truth = {f"agent_{i}_{name}": x for i in team for name, x in model.TRUE_BOUNDS.items()}
        vectors = {
            "summary": layout_of(scenario).relay_bounds,
            "agents": model.SENSED_BOUNDS,
            "state": truth | dict.fromkeys(("wind_x", "wind_y"), TRUTH),
        }
        return {key: vectors[key] for key in self.keys if key in vectors}

    def names(self, scenario: Scenario) -> dict[str, tuple[str, ...]]:
        names = self.vectors(scenario) | (TEAM_CHANNELS if self.by_team else CHANNELS)
        return {key: tuple(names[key]) for key in self.keys}


def kernels_for(scenario: Scenario) -> Any:
    return importlib.import_module(f"{MODELS[scenario.dimensions]}.dict_observation")


def packed(parts: Mapping[str, np.ndarray] | np.ndarray) -> np.ndarray:
    """A Dict of batches as one array of records, which actors can slice like any other."""
    if isinstance(parts, np.ndarray):
        return parts
    fields = [(key, part.dtype, part.shape[1:]) for key, part in parts.items()]
    batch = np.empty(len(next(iter(parts.values()))), fields)
    for key, part in parts.items():
        batch[key] = part
    return batch


def unpacked(observations: Any) -> Any:
    """Back to a Dict, for one record or many. Anything else is left as it is."""
    keys = observations.dtype.names
    return {key: np.array(observations[key]) for key in keys} if keys else observations
