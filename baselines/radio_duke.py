"""Measured LTE signal strength at Duke University, as links over a height map.

    python baselines/radio_duke.py Duke_CBRS.csv pci_EF_new.osm links/duke_3.67GHz.npz

Both files are in functions-lab/geo2sigmap, and it needs shapely. `loss_db` is minus RSRP, so it is
right only up to a constant for each `source` (a cell and a phone). The antenna's pattern is not
known, so only places within 45 degrees of its azimuth and beyond 50 m are kept.
The ground is taken as flat.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely

MAST, MAST_HEIGHT, AZIMUTH = (36.00307128210248, -78.93706070613855), 24.0, 216.0
SIDE, ORIGIN, SQUARE = 1000, np.array([-260.0, -740.0]), 4.0  # what the building file covers


def metres(latitude: Any, longitude: Any) -> tuple[float, float]:
    return (float(longitude) - MAST[1]) * 90_160, (float(latitude) - MAST[0]) * 110_959


def height_map(file: str) -> np.ndarray:
    root: Any = ElementTree.parse(file).getroot()
    nodes = {n.get("id"): metres(n.get("lat"), n.get("lon")) for n in root.iter("node")}
    ways = {w.get("id"): [nodes[n.get("ref")] for n in w.iter("nd")] for w in root.iter("way")}
    x, y = np.meshgrid(*(ORIGIN[:, None] + np.arange(SIDE) + 0.5))
    buildings = []
    for thing in [*root.iter("way"), *root.iter("relation")]:
        tags = {tag.get("k"): tag.get("v") for tag in thing.iter("tag")}
        if "building" in tags:
            way_ids = [m.get("ref") for m in thing.iter("member")] or [thing.get("id")]
            lines = [shapely.LineString(ways[k]) for k in way_ids if k in ways]
            area = shapely.build_area(shapely.node(shapely.MultiLineString(lines)))
            buildings.append((area, float(tags.get("height", "nan"))))
    heights, median = np.zeros((SIDE, SIDE), np.float32), np.nanmedian([h for _, h in buildings])
    for area, height in buildings:
        west, south, east, north = area.bounds
        near = (x > west) & (x < east) & (y > south) & (y < north)
        inside = shapely.contains_xy(area, x[near], y[near])
        heights[near] = np.maximum(heights[near], inside * (height if height > 0 else median))
    return heights


def main(readings: str, buildings: str, out: str) -> None:
    heights, squares = height_map(buildings), defaultdict[Any, Any](list)
    sources = [(cell, phone) for cell in "EF" for phone in ("Pixel", "Samsung")]
    with Path(readings).open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if (source := (row["PCI"], row["device"])) in sources:
                x, y = metres(row["latitude"], row["longitude"])
                key = sources.index(source), x // SQUARE, y // SQUARE
                squares[key].append((x, y, float(row["rsrp"])))
    rows: Any = []
    for (number, _, _), found in squares.items():
        x, y, rsrp = np.array(found).mean(axis=0).tolist()
        column, line = np.floor((x, y) - ORIGIN).astype(int)
        aside = (np.degrees(np.arctan2(x, y)) - AZIMUTH + 180) % 360 - 180
        on_map = 0 <= column < SIDE and 0 <= line < SIDE
        if on_map and heights[line, column] == 0 and abs(aside) < 45 and np.hypot(x, y) > 50:
            rows.append((x, y, 1.5, -rsrp, number))
    rows = np.array(rows, np.float32)
    np.savez_compressed(
        out,
        heights=heights,
        cell=1.0,
        origin=ORIGIN,
        frequency_hz=3.67e9,
        a=rows[:, :3],
        b=np.tile(np.array([0, 0, MAST_HEIGHT], np.float32), (len(rows), 1)),
        a_above_ground=rows[:, 2],
        b_above_ground=np.full(len(rows), MAST_HEIGHT, np.float32),
        loss_db=rows[:, 3],
        kind=np.full(len(rows), 2, np.int8),
        source=rows[:, 4].astype(np.int16),
        settings="measured: minus RSRP, right only up to a constant for each source",
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
