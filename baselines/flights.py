"""Score the flights on RotorPy's quadrotor into scores.json. It needs: pip install rotorpy

Name some of the policies to fly only those: python baselines/flights.py push+shield
"""

import sys

import numpy as np
import score
from tables import MEASURES

sys.path.insert(0, str(score.HERE.parent / "examples"))
from fly_rotorpy import fly

PLANAR, OVER_TOWN = ("drone", "push+shield", "outdoor+shield"), ("orbit+shield", "town+shield")


def figures(policy: str) -> dict[str, object]:
    town = policy in OVER_TOWN
    ends = [fly(policy, seed, town) for seed in range(20 if town else 50)]
    episodes = {key: np.array([end[key] for end in ends]) for key in ends[0]}
    episodes["collided"] = episodes["collisions"] > 0
    return {
        key: [round(x, 6) for x in MEASURES[key].estimate(episodes[key])]
        for key in ("fov_retention", "collided", "link_retention")
    } | {
        "most_tilt_deg": round(episodes["most_tilt_deg"].max(), 1),
        "strayed": round(episodes["strayed"].mean(), 6),
    }


if __name__ == "__main__":
    for name in sys.argv[1:] or (*PLANAR, *OVER_TOWN):
        flown, part = {name: figures(name)}, "rotorpy, town" if name in OVER_TOWN else "rotorpy"
        score.store(part, score.stored().get(part, {}) | flown)
