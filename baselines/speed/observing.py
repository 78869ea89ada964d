"""What each key of a Dict observation costs, with the depth image beside ViZDoom's."""

import contextlib
import importlib.util
import sys
import tempfile
from collections.abc import Iterator

import gymnasium as gym
from timing import (
    BATCH,
    EPISODE,
    TOWN_ID,
    Figure,
    Job,
    one_core,
    seconds_of,
    stepper,
    versus,
)

_WORLDS, _DOOM_FRAMES = 32, 3000


@contextlib.contextmanager
def _doom() -> Iterator[Job]:
    import vizdoom

    game = vizdoom.DoomGame()
    game.load_config(f"{vizdoom.scenarios_path}/my_way_home.cfg")
    game.set_screen_resolution(vizdoom.ScreenResolution.RES_160X120)
    game.set_depth_buffer_enabled(True)
    game.set_window_visible(False)
    buttons = game.get_available_buttons_size()

    def run() -> None:
        for k in range(_DOOM_FRAMES):
            if game.is_episode_finished():
                game.new_episode()
            game.get_state()
            game.make_action([button == k // 8 % buttons for button in range(buttons)])

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it writes a file
        game.init()
        with contextlib.closing(game):
            yield run


def observations() -> Iterator[Figure]:
    keys = ["summary", "agents", "state"]
    batches = (gym.make_vec(TOWN_ID, BATCH, observe=x) for x in (keys, None))
    yield versus("agents and state, in 4,096 towns", batches, 100, "without", 0.7)

    has_doom = importlib.util.find_spec("vizdoom") is not None
    with one_core(), _doom() if has_doom else contextlib.nullcontext(lambda: None) as doom:
        batches = (
            gym.make_vec(TOWN_ID, _WORLDS, observe=[x], threads=1) for x in ("map", "camera")
        )
        *ours, theirs = seconds_of(*(stepper(envs, EPISODE) for envs in batches), doom)
    maps, cameras = (_WORLDS * EPISODE / seconds for seconds in ours)
    detail = f"{maps:,.0f} and {cameras:,.0f} steps/s"
    yield Figure("map, on one core", maps / cameras, "× camera", 2, True, detail)
    if has_doom:
        detail = f"{cameras:,.0f} and {(frames := _DOOM_FRAMES / theirs):,.0f} frames/s"
        yield Figure("camera, on one core", cameras / frames, "× ViZDoom", 1.5, True, detail)
    else:
        print("To time camera beside ViZDoom: pip install vizdoom", file=sys.stderr)
