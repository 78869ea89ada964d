"""The path loss's errors against traced or measured links: python baselines/radio_errors.py FOLDER

FOLDER holds files from radio_trace.py or radio_duke.py. The errors go into scores.json.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import score

import relay_gym

_CAP_DB = 140  # at 2.4 GHz, beyond which a tracer finds too few paths. It moves with free space


def _three_gpp(links: Any, free: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """TR 38.901's UMi street canyon; TR 36.777's UMi-AV from a mast to a drone above 22.5 m."""
    apart, hertz, to_drone = links["a"] - links["b"], links["frequency_hz"], links["kind"] == 1
    d, ghz = np.log10(np.linalg.norm(apart, axis=1)), np.log10(hertz / 1e9)
    heights = links["a_above_ground"], links["b_above_ground"]
    base, user = np.where(to_drone, heights, heights[::-1])
    knee = 4 * (base - 1) * (user - 1) * hertz / 299_792_458
    far = 40 * d - 9.5 * np.log10(knee**2 + (base - user) ** 2)
    seen = 32.4 + 20 * ghz + np.where(np.hypot(*apart.T[:2]) <= knee, 21 * d, far)
    hidden = 22.4 + 35.3 * d + 21.3 * ghz - 0.3 * (user - 1.5)
    high, h = user > 22.5, np.log10(user)
    seen = np.where(high, np.maximum(free, 30.9 + (22.25 - 0.5 * h) * d + 20 * ghz), seen)
    hidden = np.where(high, 32.4 + (43.2 - 7.6 * h) * d + 20 * ghz, hidden)
    return np.where(clear, seen, np.maximum(seen, hidden))


def errors_of(file: Path) -> dict[str, float]:
    """Root mean square, in dB."""
    links, traced = dict(np.load(file)), "parts_db" in np.load(file)
    terrain = relay_gym.load_terrain(links["heights"][::-1], cell=float(links["cell"]))
    middle, ghz = [*(links["origin"] + np.array(terrain.size) / 2), 0], links["frequency_hz"] / 1e9
    a, b = links["a"] - middle, links["b"] - middle
    free = 20 * np.log10(4 * np.pi * np.linalg.norm(a - b, axis=1) * ghz / 0.299792458)
    clear = np.isfinite(links["parts_db"][:, 0]) if traced else terrain.visible(a, b)
    cap = _CAP_DB + 20 * np.log10(ghz / 2.4) if traced else np.inf

    def error(predicted: np.ndarray, among: Any = ...) -> float:
        misses = np.minimum(predicted, cap) - np.minimum(links["loss_db"], cap)
        if not traced:  # no measuring phone is calibrated
            for source in np.unique(links["source"]):
                misses[links["source"] == source] -= misses[links["source"] == source].mean()
        return round(float(np.sqrt(np.mean(misses[among] ** 2))), 2)

    ours = terrain.path_loss_db(a, b, float(ghz))
    return {
        "links": len(a),
        "ours": error(ours),
        "clear": error(ours, clear),
        "blocked": error(ours, ~clear),
        "3GPP": error(_three_gpp(links, free, clear)),
        "free space": error(free + 22 * ~clear),
    }


if __name__ == "__main__":
    found = {file.stem: errors_of(file) for file in sorted(Path(sys.argv[1]).glob("*.npz"))}
    print(*found.items(), sep="\n")
    score.store("path loss", found)
