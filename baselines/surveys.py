"""Score relays over real cities into scores.json: python baselines/surveys.py FOLDER

docs/maps.md says where the surveys in that folder come from.
"""

import sys
from pathlib import Path

import score

RELAYS = {f"{x}+shield": f"{x}+shield" for x in ("bearing", "orbit", "town", "follow+mpc")}
AT_HOME = {"trained there": f"{score.SEED_WEIGHTS / 'gothenburg.npz'}+shield"}
SURVEYS = {
    "Gothenburg, centre": ("gothenburg_centre.tif", RELAYS | AT_HOME),
    "Gothenburg, campus": ("gothenburg_campus.tif", RELAYS),
    "Bilbao": ("bilbao_buildings.tif", RELAYS),
}

if __name__ == "__main__":
    studies = {
        name: {"policies": relays, "scenario": "town", "episodes": 500}
        | {"terrain": Path(sys.argv[1], file)}
        for name, (file, relays) in SURVEYS.items()
    }
    score.store("surveys", score.measure(studies))
    radio = score.RADIO_RIVALS | {"terrain": Path(sys.argv[1], "gothenburg_centre.tif")}
    score.store("uplink surveys", score.measure({"Gothenburg's centre": radio}))
