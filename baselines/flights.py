"""Score the flights on RotorPy's quadrotor into scores.json. It needs: pip install rotorpy"""

import sys

import numpy as np
import publish
import score

from relay_gym.evaluation.measures import MEASURES

sys.path.insert(0, str(score.HERE.parent / "examples"))
from fly_rotorpy import fly

EPISODES = 50
POLICIES = {name: name for name in ("bearing", "tuned", "drone", "drone+shield")}
POLICIES["tuned"] = str(score.SEED_WEIGHTS / "tuned-hummingbird.json")


def figures(policy: str) -> dict[str, list[float]]:
    ends = [fly(policy, seed) for seed in range(EPISODES)]
    episodes = {
        key: np.array([end[key] for end in ends]) for key in ("fov_retention", "link_retention")
    }
    episodes["collided"] = np.array([end["collisions"] > 0 for end in ends])
    return {
        key: [round(x, 6) for x in MEASURES[key].estimate(own)] for key, own in episodes.items()
    }


if __name__ == "__main__":
    score.store("rotorpy", {name: figures(policy) for name, policy in POLICIES.items()})
    publish.main()
