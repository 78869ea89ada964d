"""The trials whose counts the manual gives, each with the controls that have to fail."""

from pilot_trial import pilot_trial
from terrain_trial import TOLD_OF, terrain_trial
from town_pilot_trial import CHECKS, town_pilot_trial
from trial import ERRORS, shield_trial


def _town_pilot():
    careless = {name: town_pilot_trial(150, name, jobs=2) for name in CHECKS}
    return {"proved": town_pilot_trial(2_500, jobs=2), **careless}


def _shield():
    return {
        "proved": shield_trial("proved", settings=5_000, worlds=512, jobs=2),
        **{
            f"{shield}, simple": shield_trial(shield, settings=200, worlds=256, simple=True, jobs=2)
            for shield in ("proved", "heuristic", "none")
        },
    }


def _errors():
    careless = {name: shield_trial(name, 100, 128, errors=True) for name in ERRORS}
    return {"proved": shield_trial("proved", 1_000, 256, errors=True), **careless}


def _terrain():
    careless = {name: terrain_trial(40, 64, name) for name in ("shield", *TOLD_OF)}
    return {"proved": terrain_trial(1_000, 256, jobs=2), **careless}


TRIALS = {
    "town pilot trial": _town_pilot,
    "trial": _shield,
    "error trial": _errors,
    "pilot trial": lambda: {"proved": pilot_trial(2_000), "range_error": pilot_trial(100, False)},
    "terrain trial": _terrain,
}
