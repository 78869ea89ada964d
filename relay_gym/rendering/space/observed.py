"""The images that the relay observes, in colours that can be checked by eye."""

import numpy as np
import pygame

from relay_gym.rendering.colours import COLLIDING, INK
from relay_gym.rendering.pen import Pen

_SIDE = 192  # pixels, at most
_CAPTIONS = {"map": "map: higher is lighter", "camera": "camera: nearer is lighter"}


def draw_observed(pen: Pen, images: dict[str, np.ndarray], top: int) -> None:
    for key, image in images.items():
        level = image[..., 0].astype(float)
        level = (
            np.interp(level, (level.min(), max(level.max(), level.min() + 20)), (70, 250))
            if key == "map"
            else 255 - level
        )
        colours = np.repeat(level[..., None], 3, axis=2)
        if key == "map":
            colours[image[..., 1] > 0] += 30, 60, 0  # walkable ground is green
        colours[image[..., -1] > 0] = pygame.Color(COLLIDING)[:3]
        picture = pygame.surfarray.make_surface(
            colours.clip(0, 255).swapaxes(0, 1).astype(np.uint8)
        )
        box = pen.picture(picture, complex(8, top), _SIDE / max(image.shape[:2]))
        pen.label(_CAPTIONS[key], complex(box.left + 2, box.bottom + 12), INK)
        top = box.bottom + 28
