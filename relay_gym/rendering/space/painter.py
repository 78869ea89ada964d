"""One frame of three dimensions, which shows why an agent is lost."""

import itertools
import math

import numpy as np
import pygame

from relay_gym.core.space.scene import Scene
from relay_gym.rendering import colours
from relay_gym.rendering.colours import BORDER, COLLIDING, IN_VIEW, INK, LOST, MUTED, SHIELD, STRIP
from relay_gym.rendering.frame import BOTTOM, SIZE, TOP, BasePainter, StatusItem, legend_slot
from relay_gym.rendering.pen import Pen, width_of
from relay_gym.rendering.space.casting import cast_columns, cast_rays
from relay_gym.rendering.space.links import draw_hop, draw_links
from relay_gym.rendering.space.observed import draw_observed
from relay_gym.rendering.space.relief import Patch, axes_of, lighting, patch_around
from relay_gym.rendering.space.viewpoint import Viewpoint

_INSET = 200, 150  # at most
_CORNERS = np.array([(1, 1, 1), (1, -1, 1), (1, -1, -1), (1, 1, -1)])
_SHARES = np.linspace(0, 1, 100)[:, None]
_WINDOW = 44  # pixels, of the radius within which a building is cut away


def _surface(pixels: np.ndarray) -> pygame.Surface:
    surface = pygame.surfarray.make_surface(pixels)
    surface.set_palette(colours.SHADES.tolist())
    return surface


def _first_hits(scene: Scene, ends: np.ndarray) -> np.ndarray:
    """Return where each line from the relay meets the surface, or else its end."""
    if scene.terrain is None:
        return ends
    points = scene.relay + (ends - scene.relay)[:, None] * _SHARES
    reached = scene.terrain.visible(scene.relay, points).sum(axis=1)
    return points[range(len(ends)), np.minimum(reached, len(_SHARES) - 1)]


def _status_of(scene: Scene, k: int) -> tuple[str, str]:
    if not scene.in_frame[k]:
        return "out of frame", LOST
    return ("in view", IN_VIEW) if scene.clear[k] else ("hidden", COLLIDING)


def _mark(pen: Pen, at: complex, status: str, colour: str, size: float = 6) -> None:
    """Draw an agent as a disc when in view, a diamond when hidden, and a triangle when out of
    frame."""
    for grown, shade in ((2, STRIP), (0, colour)):
        if status == "in view":
            pen.circle(at, size + grown, shade)
        else:
            pen.regular(at, 1.35 * (size + grown), 4 if status == "hidden" else 3, shade)


def _label_losses(pen: Pen, scene: Scene, agents: list[complex]) -> None:
    """Label each cause of a lost view once, beside the rightmost agent that it applies to."""
    from_the_left = sorted(range(len(agents)), key=lambda k: agents[k].real)
    places = {_status_of(scene, k): agents[k] for k in from_the_left}
    places.pop(("in view", IN_VIEW), None)
    for (status, colour), at in places.items():
        pen.label(status, at + 16, colour)


def _box_round(at: complex, radius: float) -> pygame.Rect:
    return pygame.Rect(at.real - radius, at.imag - radius, 2 * radius, 2 * radius)


def _smoothed(surface: pygame.Surface) -> pygame.Surface:
    """Blend each pixel with its neighbours, so that a roof's edge is no staircase."""
    coloured = pygame.Surface(surface.size, depth=32)
    coloured.blit(surface)
    halved = pygame.transform.smoothscale_by(coloured, 0.5)
    return pygame.transform.smoothscale(halved, surface.size)


class SpacePainter(BasePainter):
    keys = "Arrows, WASD or mouse: steer.  Relay: Q, E turn; Z, X sink, climb"
    bottom = SIZE - BOTTOM - 21

    def __init__(self, title: str = "", highlight: int | None = None, size: int = SIZE) -> None:
        super().__init__(title, highlight, size)
        self.camera = Viewpoint(complex(SIZE / 2, (TOP + SIZE - BOTTOM) / 2 + 4), SIZE)
        self._inset_corner = 0

    def in_world(self, stick: complex) -> complex:
        return stick * self.camera.ahead * -1j

    def _draw(self, pen: Pen, scene: Scene, elapsed: float) -> None:
        self.camera.follow(scene, elapsed)
        patch = None
        if scene.terrain is None:
            self._level_grid(pen, scene)
        else:
            patch = patch_around(scene.terrain, self.camera.centre, self.camera.radius)
            self._relief(pen, scene, patch)
        self._pyramid(pen, scene)
        self._draw_trails(pen, scene, IN_VIEW)
        free = pygame.Rect(24, self.top + 24, SIZE - 48, self.bottom - self.top - 72)
        relay = _box_round(self.camera.pixel(scene.relay), 15)
        agents = [_box_round(at, 14) for at in self.camera.pixels(scene.agents[:12]).tolist()]
        inset = self._place_for_inset(scene, [relay, *agents], is_new=elapsed == math.inf)
        for body in (relay, *agents):
            pen.keep_clear(body)
        pen.keep_clear(inset)
        draw_links(pen, self.camera, scene, free, inset.inflate(40, 48))
        self._sight_lines(pen, scene)
        self._inset(pen, scene, patch, inset)
        draw_observed(pen, scene.images, self.top + 8)
        self._scale(pen)
        if scene.terrain is not None and (credit := scene.terrain.credit):
            pen.label(credit, complex(SIZE - width_of(credit) - 14, self.bottom - 14), MUTED)
        self._bodies(pen, scene)

    def _place_for_inset(
        self, scene: Scene, bodies: list[pygame.Rect], is_new: bool
    ) -> pygame.Rect:
        """Return a corner that holds no body. The inset moves only when one comes near it."""
        halves = np.linalg.norm(axes_of(scene)[1:], axis=1)
        width, height = np.maximum(halves * (_INSET / halves).min(), 8).astype(int).tolist()
        tops = self.top + 8, self.bottom - height - 72
        corners = [pygame.Rect(SIZE - width - 8, top, width, height) for top in tops]
        is_free = [corner.inflate(24, 40).collidelist(bodies) < 0 for corner in corners]
        if is_new:
            self._inset_corner = 0
        if not is_free[self._inset_corner] and any(is_free):
            self._inset_corner = is_free.index(True)
        return corners[self._inset_corner]

    def _relief(self, pen: Pen, scene: Scene, patch: Patch) -> None:
        """Draw the terrain. If a building hides anyone from the viewer, a circle is cut out of
        it."""
        assert scene.terrain is not None
        (eye, z), light = self.camera.eye, lighting(patch, scene)
        lens, radius = [x * pen.scale for x in self.camera.lens], round(_WINDOW * pen.scale)

        def cast(
            left: int, top: int, size: tuple[int, int], cut: tuple[float, float]
        ) -> pygame.Surface:
            pixels = np.full(size, colours.SKY, np.uint8)
            shifted = lens[0], lens[1], lens[2] - left, lens[3] - top
            cast_columns(patch, light, eye, z, self.camera.ahead, shifted, cut, pixels)
            return _surface(pixels)

        top, bottom = round(self.top * pen.scale), math.ceil(self.bottom * pen.scale)
        pen.surface.blit(_smoothed(cast(0, top, (self.size, bottom - top), (0.0, 0.0))), (0, top))
        bodies = np.vstack([scene.relay, scene.agents[:12]])
        feet = np.column_stack([bodies[:, :2], scene.terrain.height(*bodies.T[:2])])
        bodies[1:, 2] = feet[1:, 2] + 0.5
        covered = ~scene.terrain.visible(bodies, [eye.real, eye.imag, z])
        if covered.any():
            depth = ((bodies[covered, :2] @ [1, 1j] - eye) / self.camera.ahead).real.max()
            cut, places = (depth + 2, feet[covered, 2].min()), self.camera.pixels(bodies[covered])
            for at in places:
                pen.circle(at, _WINDOW + 2, MUTED)
            for at in places * pen.scale:
                left, top = 2 * round(at.real / 2) - radius, round(at.imag) - radius
                window = pygame.Surface((2 * radius, 2 * radius), pygame.SRCALPHA)
                pygame.draw.circle(window, "white", (radius, radius), radius)
                inside = pygame.Surface(window.size, pygame.SRCALPHA)
                inside.blit(cast(left, top, window.size, cut))
                window.blit(inside, special_flags=pygame.BLEND_RGBA_MIN)
                pen.surface.blit(window, (left, top))

    def _in_sight(self, scene: Scene, points: np.ndarray) -> np.ndarray:
        (eye, z), terrain = self.camera.eye, scene.terrain
        if terrain is None:
            return super()._in_sight(scene, points)
        return terrain.visible(points, [eye.real, eye.imag, z])

    def _scale(self, pen: Pen) -> None:
        """Draw a scale bar, which is true at the middle of the picture."""
        metres = 20 * 2 ** max(0, round(math.log2(self.camera.radius / 60)))
        start = complex(16, self.bottom - 14)
        end = start + metres * SIZE / 2 / self.camera.radius
        for a, b in ((start, end), (start - 4j, start + 4j), (end - 4j, end + 4j)):
            pen.line(a, b, INK, 2)
        pen.label(f"{metres:,} m", start - 16j, INK)

    def _level_grid(self, pen: Pen, scene: Scene) -> None:
        """Draw a grid at the relay's height in open space, and each agent's foot on it."""
        spacing = 10 * 2 ** math.ceil(math.log2(self.camera.radius / 60))
        x, y = np.round(self.camera.centre[:2] / spacing) * spacing
        z, reach = scene.relay[2], 12 * spacing
        for k in np.arange(-12, 13) * spacing:
            for ends in (
                [(x + k, y - reach, z), (x + k, y + reach, z)],
                [(x - reach, y + k, z), (x + reach, y + k, z)],
            ):
                pen.path(
                    self.camera.pixels(np.linspace(np.array(ends[0]), ends[1], 9)), colours.GRID
                )
        for agent in scene.agents[:50]:
            foot = self.camera.pixel(np.array([*agent[:2], z]))
            pen.dashes(foot, self.camera.pixel(agent), MUTED)
            pen.circle(foot, 2, MUTED)

    def _pyramid(self, pen: Pen, scene: Scene) -> None:
        """Draw the edges of the camera's view, as far as the surface."""
        rays = _CORNERS @ axes_of(scene)
        reach = np.linalg.norm(scene.agents - scene.relay, axis=1).max()
        ends = scene.relay + rays * (
            2.5 * reach / np.linalg.norm(rays[0]) if scene.terrain else reach
        )
        corners, relay = (
            self.camera.pixels(_first_hits(scene, ends)),
            self.camera.pixel(scene.relay),
        )
        for corner in corners:
            pen.line(relay, corner, BORDER)
        if scene.terrain is None:
            for start, end in itertools.pairwise([*corners, corners[0]]):
                pen.line(start, end, BORDER)

    def _sight_lines(self, pen: Pen, scene: Scene) -> None:
        """Draw the sight lines. A blocked one has a cross on the building, and is dashed from there
        on."""
        relay = self.camera.pixel(scene.relay)
        for k, agent in enumerate(scene.agents):
            at, colour = self.camera.pixel(agent), _status_of(scene, k)[1]
            hit = None if scene.clear[k] else _first_hits(scene, agent[None])[0]
            end = at if hit is None else self.camera.pixel(hit)
            pen.line(relay, end, INK)
            if hit is not None:
                pen.dashes(end, at, INK)
                for arm in (6 + 6j, 6 - 6j):
                    pen.line(end - arm, end + arm, colour, 3)

    def _bodies(self, pen: Pen, scene: Scene) -> None:
        relay, agents = self.camera.pixel(scene.relay), self.camera.pixels(scene.agents).tolist()
        if scene.terrain is not None:
            below = np.array([*scene.relay[:2], scene.terrain.height(*scene.relay[:2])])
            pen.dashes(relay, self.camera.pixel(below), INK)
            pen.circle(self.camera.pixel(below), 3, INK)
            pen.label(f"{scene.relay[2] - below[2]:.0f} m up", relay - 78, INK)
            feet = np.column_stack([scene.agents[:, :2], scene.terrain.height(*scene.agents.T[:2])])
            for at, foot in zip(agents, self.camera.pixels(feet).tolist(), strict=True):
                pen.line(at, foot + 4j, INK, 2)
                pen.line(foot + 4j - 4, foot + 4j + 4, INK, 2)
        _label_losses(pen, scene, agents)
        self._number_agents(pen, agents)
        for k, at in enumerate(agents):
            _mark(pen, at, *_status_of(scene, k), 6 if len(agents) <= 12 else 3)
            if k == self.highlight:
                pen.circle(at, 14, INK, 1)
                pen.label("you", at - 48, INK)
        for arm in (10 + 5j, 10 - 5j):
            pen.line(relay - arm, relay + arm, INK, 3)
            for rotor in (relay - arm, relay + arm):
                pen.circle(rotor, 4.5, INK)
        if scene.collided or scene.pulling_up:
            words, colour = ("collision", COLLIDING) if scene.collided else ("pulling up", SHIELD)
            pen.label(words, relay + 18 - 12j, colour)

    def _inset(self, pen: Pen, scene: Scene, patch: Patch | None, place: pygame.Rect) -> None:
        axes, (width, height) = axes_of(scene), place.size
        pixels = np.full((width, height), colours.SKY, np.uint8)
        if patch is not None:
            cast_rays(patch, complex(*scene.relay[:2]), scene.relay[2], axes, pixels)
        box = pen.picture(_surface(pixels), complex(*place.topleft))
        for k, (ahead, left, up) in enumerate((scene.agents - scene.relay) @ np.linalg.inv(axes)):
            if scene.in_frame[k] and scene.clear[k] and ahead > 0:
                at = complex(*box.center) - complex(left * width, up * height) / (2 * ahead)
                _mark(pen, at, "in view", IN_VIEW, 3)
        pen.label("the relay's camera", complex(box.left + 2, box.bottom + 12), INK)

    def _readings(self, scene: Scene, *skipped: str) -> list[StatusItem]:
        if scene.uplink is None:
            return super()._readings(scene)
        *_, rate, demand = scene.uplink
        wanted = f"Mbit/s (demand {demand:g})"
        words = f"each walker's rate {rate:.{0 if rate >= 10 else 2}f} {wanted}"
        colour = INK if rate >= demand else COLLIDING
        item = StatusItem(words, colour, f"each walker's rate 0000 {wanted}")
        return [item, *super()._readings(scene, "rate_mbps")]

    def _legend(self, pen: Pen, scene: Scene) -> None:
        pen.line((at := legend_slot(pen, 0, -1, "sight line")) - 9, at + 9, INK)
        for column, label in enumerate(("link holds", "link fails"), 1):
            at = legend_slot(pen, column, -1, label)
            draw_hop(pen, at - 15, at + 13, column == 1)
        marks = ("in view", IN_VIEW), ("hidden", COLLIDING), ("out of frame", LOST)
        for column, (status, colour) in enumerate(marks[:: 1 if scene.terrain else 2]):
            _mark(pen, legend_slot(pen, column, 0, status), status, colour, 5)
        pen.line(
            (at := legend_slot(pen, 0, 1, "edges of the camera's view")) - 9, at + 9, BORDER, 2
        )
        if scene.terrain is not None:
            at = legend_slot(pen, 3, 0, "building cut away")
            pen.circle(at, 8, MUTED, 1)
            for shift in (-3, 3):
                pen.line(at + shift - 3 + 4j, at + shift + 3 - 4j, MUTED)
            at = legend_slot(pen, 2, 1, "where the camera would see an agent")
            lit = colours.SHADES[colours.GROUND + colours.LIT + 11].tolist()
            pen.box(lit, (at.real - 9, at.imag - 7, 18, 14))
