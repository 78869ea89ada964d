"""Trace links with Sionna RT, and save them with their height map, for radio_errors.py.

    pip install sionna-rt shapely
    python baselines/radio_trace.py town1 2.4 --out links/town1_2.4GHz.npz

It needs an LLVM newer than 15, whose library DRJIT_LIBLLVM_PATH names.

`townN` is `relay_gym.generate_town(N)`; any other name is one of Sionna's scenes, which is traced
as it comes and rasterised. The same seed gives the same links at every frequency.
"""

import argparse
import itertools
import time
from collections.abc import Iterator
from typing import Any

import drjit as dr
import mitsuba as mi
import numpy as np
import shapely
from contourpy import contour_generator
from scipy import ndimage

mi.set_variant("llvm_ad_mono_polarized")
dr.set_thread_count(1)
import sionna.rt as rt  # noqa: E402

Array = np.ndarray

WALKER_DRONE, DRONE_MAST, WALKER_MAST = range(3)
PARTS = ("direct", "specular", "diffracted", "diffuse")
FACET = 16  # m, of the ground's mesh
FEW_RAYS = 10_000  # enough where the direct path is there


def mesh_of(name: str, triangles: Any) -> Any:
    points, faces = np.unique(np.reshape(triangles, (-1, 3)), axis=0, return_inverse=True)
    mesh = mi.Mesh(name, len(points), faces.size // 3)
    fields = mi.traverse(mesh)
    fields["vertex_positions"] = points.astype(np.float32).ravel()
    fields["faces"] = faces.astype(np.uint32).ravel()
    fields.update()
    return mesh


def prisms(heights: Array, ground: Array) -> list[Any]:
    """A prism for each flat roof. Outlines are straightened, because a wall of 1 m steps would be
    a row of corner reflectors."""
    built, triangles = heights - ground > 1, []
    roofs = np.where(built, np.round(heights * 64), 0).astype(int)
    for level, box in enumerate(ndimage.find_objects(roofs), 1):
        if box is None:
            continue
        labels = ndimage.label(roofs[box] == level)[0]
        for k, part in enumerate(ndimage.find_objects(labels), 1):
            row, column = (b.start + p.start for b, p in zip(box, part, strict=True))
            mask = np.pad(labels[part] == k, 1).astype(float)
            lines: Any = contour_generator(z=mask).lines(0.5)
            rings = [np.add(ring, (column - 0.5, row - 0.5)) for ring in lines]
            rings.sort(key=lambda ring: -shapely.Polygon(ring).area)
            outline = shapely.Polygon(rings[0], rings[1:]).buffer(0).simplify(0.8)
            outline = shapely.orient_polygons(outline.buffer(0.1, join_style="mitre"))
            top, foot = level / 64, float(ground[box][part].min()) - 2
            for polygon in shapely.get_parts(outline):
                for ring in shapely.get_rings(polygon):
                    for p, q in itertools.pairwise(ring.coords):
                        triangles.append([(*p, foot), (*q, foot), (*q, top)])
                        triangles.append([(*p, foot), (*q, top), (*p, top)])
                cover = shapely.orient_polygons(shapely.constrained_delaunay_triangles(polygon))
                triangles += [[(*p, top) for p in t.exterior.coords[:3]] for t in cover.geoms]
    return triangles


def hills(ground: Array) -> Array:
    at = np.arange(0, len(ground) + 1, FACET)
    x, y = np.meshgrid(at, at)
    z = ndimage.map_coordinates(ground, [y - 0.5, x - 0.5], order=1, mode="grid-wrap")
    p = np.stack([x, y, z], -1)
    a, b, c, d = p[:-1, :-1], p[:-1, 1:], p[1:, 1:], p[1:, :-1]
    return np.stack([a, b, c, a, c, d], -2)


def rasterised(scene: Any, origin: Array, rows: int, columns: int) -> Array:
    x, y = np.meshgrid(np.arange(columns) + origin[0] + 0.5, np.arange(rows) + origin[1] + 0.5)
    start = mi.Point3f(mi.Float(x.ravel()), mi.Float(y.ravel()), 500)
    t = scene.mi_scene.ray_intersect(mi.Ray3f(start, mi.Vector3f(0, 0, -1))).t.numpy()
    return np.round(np.where(np.isfinite(t), 500 - t, 0).reshape(rows, columns) * 64) / 64


def site(name: str, scattering: float) -> tuple[Any, Array, Array, Array]:
    """The scene, the height map, the bare ground, and the south-west corner. Cells are 1 m."""
    if name.startswith("town"):
        import relay_gym

        heights, ground = (
            relay_gym.generate_town(int(name[4:]), empty_share=share).grid.heights.astype(float)
            for share in (None, 1)
        )
        concrete = rt.ITURadioMaterial("walls", "concrete", thickness=0.5)
        scene, origin = rt.load_scene(), np.zeros(2)
        meshes = {"buildings": prisms(heights, ground), "ground": hills(ground)}
        scene.edit(
            add=[
                rt.SceneObject(mi_mesh=mesh_of(n, m), name=n, radio_material=concrete)
                for n, m in meshes.items()
            ]
        )
    else:
        scene = rt.load_scene(getattr(rt.scene, name))
        side = {"munich": 1024, "etoile": 640}[name]
        origin = np.round(np.array(scene.mi_scene.bbox().center())[:2]) - side // 2
        heights = rasterised(scene, origin, side, side)
        ground = np.zeros_like(heights)
    for material in scene.radio_materials.values():
        material.scattering_coefficient = scattering
    scene.tx_array = scene.rx_array = rt.PlanarArray(
        num_rows=1, num_cols=1, pattern="iso", polarization="V"
    )
    return scene, heights, ground, origin


def groups(heights: Array, ground: Array, rng: np.random.Generator) -> Iterator[Any]:
    """Without end: a source and its targets, in the map's own metres, and the links' kinds."""
    side, top = len(heights), ndimage.maximum_filter(heights, 5)
    beside = ndimage.maximum_filter(heights - ground, 3) < 0.5

    def place(what: str, near: Any = None, reach: Any = None) -> tuple[float, float, float]:
        while True:
            if near is None:
                x, y = rng.uniform(0.25 * side, 0.75 * side, 2)
            else:
                step = rng.uniform(*reach) * np.exp(2j * np.pi * rng.random())
                x, y = near[0] + step.real, near[1] + step.imag
            if not (20 < x < side - 20 and 20 < y < side - 20):
                continue
            cell = int(y), int(x)
            low, high = {"walker": (1.5, 1.5), "drone": (10, 120), "mast": (10, 30)}[what]
            z = ground[cell] + low * (high / low) ** rng.random()
            if beside[cell] if what == "walker" else z > top[cell] + 2:
                return x, y, z

    while True:
        for _ in range(3):
            a = place("walker")
            drones = [place("drone", a, (0, 250)) for _ in range(16)]
            masts = [place("mast", a, (20, 400)) for _ in range(8)]
            yield a, drones + masts, [WALKER_DRONE] * 16 + [WALKER_MAST] * 8
        a = place("mast")
        yield a, [place("drone", a, (20, 500)) for _ in range(24)], [DRONE_MAST] * 24


def gains(
    scene: Any, solver: Any, source: Array, targets: Array, rays: int, depth: int, seed: int
) -> Array:
    """Path gain to each target, summed in power, by the four `PARTS`."""
    for name in [*scene.transmitters, *scene.receivers]:
        scene.remove(name)
    scene.add(rt.Transmitter("source", position=source.tolist()))
    for k, target in enumerate(targets):
        scene.add(rt.Receiver(f"target{k}", position=target.tolist()))
    paths = solver(
        scene,
        max_depth=depth,
        samples_per_src=rays,
        max_num_paths_per_src=max(1_000_000, 10 * rays),
        diffuse_reflection=True,
        refraction=False,
        diffraction=True,
        seed=seed,
    )
    real, imaginary = (part.numpy().astype(float).reshape(len(targets), -1) for part in paths.a)
    power = real**2 + imaginary**2
    met = paths.interactions.numpy().reshape(depth, len(targets), -1)
    kinds = rt.InteractionType
    has = [(met == kind).any(0) for kind in (kinds.DIFFUSE, kinds.DIFFRACTION, kinds.SPECULAR)]
    part = np.select(has, [3, 2, 1], 0)
    return np.stack([(power * (part == k)).sum(1) for k in range(4)], 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site")
    parser.add_argument("ghz", type=float)
    parser.add_argument("--out", required=True)
    parser.add_argument("--sources", type=int, default=60)
    parser.add_argument("--rays", type=int, default=250_000, help="for blocked links")
    parser.add_argument("--depth", type=int, default=5)
    parser.add_argument("--scattering", type=float, default=0.3)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    scene, heights, ground, origin = site(args.site, args.scattering)
    scene.frequency, solver, shift = args.ghz * 1e9, rt.PathSolver(), np.array([*origin, 0])
    drawn, rows = groups(heights, ground, np.random.default_rng(list(args.site.encode()))), []
    for k in range(args.sources):
        a, b, kind = next(drawn)
        ends = np.array([[a] * len(b), b], np.float32)
        above = ends[..., 2] - ground[ends[..., 1].astype(int), ends[..., 0].astype(int)]
        a, b = ends + shift
        gain = gains(scene, solver, a[0], b, FEW_RAYS, args.depth, args.seed + k)
        if (blocked := gain[:, 0] == 0).any():
            again = b[blocked], args.rays, args.depth, args.seed + k
            gain[blocked] = gains(scene, solver, a[0], *again)
        rows.append((a, b, *above, kind, gain, [k] * len(b)))
        print(k, f"{time.process_time():.0f} s", np.mean(gain.sum(1) > 0).round(2), flush=True)
        if k % 8 == 7 or k == args.sources - 1:
            save(args, heights, origin, rows)


def save(args: Any, heights: Array, origin: Array, rows: list[Any]) -> None:
    a, b, a_above, b_above, kind, gain, source = (
        np.concatenate(x) for x in zip(*rows, strict=True)
    )
    with np.errstate(divide="ignore"):
        loss, parts = -10 * np.log10(gain.sum(1)), -10 * np.log10(gain)
    single: Any = {"a": a, "b": b, "a_above_ground": a_above, "b_above_ground": b_above}
    single |= {"heights": heights, "loss_db": loss, "parts_db": parts}
    np.savez_compressed(
        args.out,
        **{name: x.astype(np.float32) for name, x in single.items()},
        cell=1.0,
        origin=origin,
        frequency_hz=args.ghz * 1e9,
        kind=kind.astype(np.int8),
        source=source.astype(np.int16),
        settings=f"sionna-rt {rt.__version__} {args.site} rays={args.rays} depth={args.depth} "
        f"scattering={args.scattering} seed={args.seed}",
    )


if __name__ == "__main__":
    main()
