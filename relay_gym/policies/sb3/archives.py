"""Loading a saved model with the class of the algorithm that trained it."""

import importlib
import importlib.util
import json
import zipfile
from typing import Any

from relay_gym.errors import InputError, MissingExtraError, require_extra
from relay_gym.files import PathLike

# A file does not name its algorithm. Each row has a setting that no later algorithm has.
_DISTINCTIVE_SETTINGS = (
    ("masks", "sb3_contrib.MaskablePPO"),
    ("_last_lstm_states", "sb3_contrib.RecurrentPPO"),
    ("top_quantiles_to_drop_per_net", "sb3_contrib.TQC"),
    ("cg_max_steps", "sb3_contrib.TRPO"),
    ("n_delta", "sb3_contrib.ARS"),
    ("clip_range", "stable_baselines3.PPO"),
    ("gae_lambda", "stable_baselines3.A2C"),
    ("no_target_noise", "stable_baselines3.DDPG"),
    ("target_policy_noise", "stable_baselines3.TD3"),
    ("n_quantiles", "sb3_contrib.QRDQN"),
    ("exploration_fraction", "stable_baselines3.DQN"),
    ("target_update_interval", "stable_baselines3.SAC"),
    ("target_entropy", "sb3_contrib.CrossQ"),
)


def _implied(data: dict[str, Any]) -> list[str]:
    """Return made-up settings that identify MaskablePPO and DDPG, whose files have no distinctive
    setting."""
    implied = []
    if "maskable" in str(data["policy_class"]).lower():
        implied.append("masks")
    if (data.get("policy_delay"), data.get("target_noise_clip")) == (1, 0):
        implied.append("no_target_noise")
    return implied


def load_model(archive: zipfile.ZipFile, path: PathLike) -> Any:
    """Load an SB3 .zip. It is a pickle, so this runs whatever code its author put in it."""
    require_extra("train", "stable_baselines3")
    try:
        data = json.loads(archive.read("data"))
        settings = {*data, *_implied(data)}
        package, name = next(
            found for key, found in _DISTINCTIVE_SETTINGS if key in settings
        ).split(".")
        # SB3 would load what is left, and keep random weights for the rest.
        if archive.testzip() is not None or "policy.pth" not in archive.namelist():
            raise ValueError("its weights are missing or changed")
    except Exception as error:  # zipfile, zlib and json each have their own for bad bytes
        reason = str(error) or "it is of no algorithm that we know"
        raise InputError(f"The model {path} is damaged: {reason}.") from None
    if importlib.util.find_spec(package) is None:
        raise MissingExtraError(f"{path} is a {name} model. Run: pip install sb3-contrib")
    try:
        return getattr(importlib.import_module(package), name).load(path, device="cpu")
    except Exception as error:  # unpickling can raise anything
        raise InputError(f"Stable-Baselines3 cannot load the model {path}: {error}") from None
