"""The radio's hops, and the station. They lie under the sight lines, and are wider."""

import math

import numpy as np
from pygame import Rect

from relay_gym.core.space.scene import Scene
from relay_gym.rendering.colours import INK, LINK, NO_LINK, STRIP
from relay_gym.rendering.pen import Pen, width_of
from relay_gym.rendering.space.viewpoint import Viewpoint

_SHARES = np.linspace(0, 1, 200)[:, None]


def draw_hop(pen: Pen, start: complex, end: complex, holds: bool, width: int = 6) -> None:
    if holds:
        pen.line(start, end, LINK, width)
    else:
        pen.dashes(start, end, NO_LINK, width)


def draw_links(pen: Pen, camera: Viewpoint, scene: Scene, free: Rect, covered: Rect) -> None:
    """Draw the radio's hops. If the station is outside the `free` part of the picture, or is
    `covered`, the hop to it ends in an arrow."""
    relay, width = camera.pixel(scene.relay), 6 if len(scene.agents) <= 12 else 2
    for at, holds in zip(camera.pixels(scene.agents).tolist(), scene.linked, strict=True):
        draw_hop(pen, relay, at, holds, width)
    if scene.uplink is None or scene.terrain is None or (station := scene.uplink.station) is None:
        return
    way, end = camera.pixels(scene.relay + (station - scene.relay) * _SHARES).tolist(), relay
    for at in way:
        shown = free.collidepoint(at.real, at.imag) and not covered.collidepoint(at.real, at.imag)
        if not shown and abs(at - relay) > 30:
            break
        end = at
    draw_hop(pen, relay, end, scene.uplink.carries)
    words = f"station, {math.dist(station, scene.relay):.0f} m"
    if end == way[-1]:
        foot = np.array([*station[:2], scene.terrain.height(*station[:2])])
        pen.line(camera.pixel(foot), end, INK, 3)
        pen.regular(end, 11, 5, STRIP)
        pen.regular(end, 8, 5, INK)
    else:
        head, words = 14 * (end - relay) / (abs(end - relay) or 1), f"to the {words}"
        pen.polygon([end + head, end + 0.6j * head, end - 0.6j * head], INK)
    left = end.real + 16 if end.real < free.centerx - 60 else end.real - width_of(words) - 20
    pen.label(words, complex(left, end.imag), INK)
