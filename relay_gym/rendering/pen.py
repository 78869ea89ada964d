"""Anti-aliased shapes and text. Points are complex numbers of pixels."""

import cmath
import functools
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pygame

from relay_gym.files import printable
from relay_gym.rendering.colours import INK

Colour = str

_LABEL_HEIGHT = 17
_LABEL_SHIFTS = sorted(range(-180, 181, 6), key=abs)


@functools.lru_cache(maxsize=256)
def _lettering(words: str, colour: Colour, size: int) -> pygame.Surface:
    # The font is not kept, because any library's pygame.quit() would leave it dangling.
    pygame.font.init()
    return pygame.font.Font(None, size).render(printable(words), True, colour)


def width_of(words: str, size: int = 19) -> int:
    return sum(piece.get_width() for piece in _pieces(words, "black", size))


def _pieces(words: str, colour: Colour, size: int) -> list[pygame.Surface]:
    """Render a text in pieces. Figures change at every frame, so each digit is a piece that the
    cache already holds."""
    return [_lettering(piece, colour, size) for piece in re.findall(r"\d|\D+", words)]


class Pen:
    """It draws everything `scale` times as large as it is told to."""

    def __init__(self, surface: pygame.Surface, scale: float = 1.0) -> None:
        self.surface, self.scale = surface, scale
        self.scene = pygame.Rect(0, 0, *(side / scale for side in surface.size))  # holds the labels
        self._taken: list[pygame.Rect] = []

    def keep_clear(self, box: pygame.Rect) -> None:
        """Keep every later label off this box."""
        self._taken.append(box)

    def _free_place(self, wanted: pygame.Rect) -> pygame.Rect:
        """Return the nearest box above or below `wanted` that covers nothing, if there is one."""
        for shift in _LABEL_SHIFTS:
            box = wanted.move(0, shift).clamp(self.scene)
            if box.collidelist(self._taken) < 0:
                return box
        return wanted.clamp(self.scene)

    def _xy(self, point: complex) -> tuple[float, float]:
        return point.real * self.scale, point.imag * self.scale

    def _whole(self, length: float) -> int:
        return max(round(length * self.scale), length > 0)

    def box(self, colour: Any, box: Sequence[float], width: int = 0) -> None:
        """Draw a rectangle's outline, or fill it if there is no `width`."""
        left, top = (round(x * self.scale) for x in box[:2])
        scaled = left, top, self._whole(box[2]), self._whole(box[3])
        pygame.draw.rect(self.surface, colour, scaled, self._whole(width))

    def picture(self, surface: pygame.Surface, at: complex, zoom: float = 1.0) -> pygame.Rect:
        """Draw a picture, with a frame round it."""
        box = pygame.Rect(at.real, at.imag, *(side * zoom for side in surface.size))
        self.surface.blit(pygame.transform.scale_by(surface, zoom * self.scale), self._xy(at))
        self.box(INK, tuple(box.inflate(2, 2)), 2)
        self.keep_clear(box)
        return box

    def line(self, start: complex, end: complex, colour: Colour, width: int = 1) -> None:
        pygame.draw.aaline(self.surface, colour, self._xy(start), self._xy(end), self._whole(width))

    def dashes(self, start: complex, end: complex, colour: Colour, width: int = 1) -> None:
        count = max(1, int(abs(end - start) / 14))
        stride = (end - start) / count
        for k in range(count):
            self.line(start + stride * k, start + stride * (k + 0.5), colour, width)

    def path(self, points: np.ndarray, colour: Colour) -> None:
        if len(points) > 1:
            points = points * self.scale
            pairs = list(zip(points.real.tolist(), points.imag.tolist(), strict=True))
            pygame.draw.aalines(self.surface, colour, False, pairs)

    def circle(self, centre: complex, radius: float, colour: Colour, width: int = 0) -> None:
        radius, width = max(radius * self.scale, 1), self._whole(width)
        pygame.draw.aacircle(self.surface, colour, self._xy(centre), radius, width)

    def polygon(self, corners: Sequence[complex], colour: Colour) -> None:
        points = [self._xy(corner) for corner in corners]
        pygame.draw.polygon(self.surface, colour, points)
        pygame.draw.aalines(self.surface, colour, True, points)

    def regular(self, centre: complex, radius: float, sides: int, colour: Colour) -> None:
        """Draw a regular polygon with a corner at the top."""
        turns = (cmath.rect(radius, math.tau * k / sides - math.pi / 2) for k in range(sides))
        self.polygon([centre + turn for turn in turns], colour)

    def arrow(self, start: complex, end: complex, colour: Colour) -> None:
        size = abs(end - start)
        if size < 3:
            return
        head = (end - start) / size * min(9, size)
        self.line(start, end - head * 0.8, colour, 2)
        self.polygon([end, end - head * (1 + 0.45j), end - head * (1 - 0.45j)], colour)

    def label(self, words: str, at: complex, colour: Colour) -> None:
        """Write on a white ground, as near to `at` as covers no body, inset or other label."""
        lettering = _lettering(words, colour, self._whole(19))
        width = lettering.get_width() / self.scale + 6
        place = self._free_place(pygame.Rect(at.real, at.imag - 8, width, _LABEL_HEIGHT))
        self.keep_clear(place)
        at = complex(*place.midleft) * self.scale
        box = lettering.get_rect(midleft=(round(at.real) + 3, round(at.imag)))
        pygame.draw.rect(self.surface, "white", box.inflate(6, 2), border_radius=3)
        self.surface.blit(lettering, box)

    def text(
        self, words: str, at: complex, colour: Colour, size: int = 19, anchor: str = "left"
    ) -> None:
        pieces, at = _pieces(words, colour, self._whole(size)), at * self.scale
        width = sum(piece.get_width() for piece in pieces)
        left = round(at.real) - (width if anchor == "right" else 0)
        for piece in pieces:
            self.surface.blit(piece, (left, round(at.imag) - piece.get_height() // 2))
            left += piece.get_width()
