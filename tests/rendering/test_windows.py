import gymnasium as gym
import numpy as np
import pygame
import pytest

from relay_gym import load_scenario
from relay_gym.rendering.player import Player


def key(code, kind=pygame.KEYDOWN):
    return pygame.Event(kind, key=code)


@pytest.mark.parametrize("event", [pygame.Event(pygame.QUIT), key(pygame.K_ESCAPE)])
def test_closing_the_window_ends_the_episode(event):
    env = gym.make("RelayFoV-v0", render_mode="human", dt=0.01)
    env.reset(seed=0)
    assert not env.step([0, 0])[3]
    pygame.event.post(event)
    assert env.step([0, 0])[3]
    assert env.unwrapped.window_closed
    env.close()


def test_rendering_outlives_other_environments_and_pygame_quit():
    gone, window, frames = (
        gym.make("RelayFoV-v0", render_mode=mode, dt=0.01)
        for mode in ("human", "human", "rgb_array")
    )
    for env in (gone, window, frames):
        env.reset(seed=0)
    before = frames.render()
    for shut in (gone.close, pygame.quit):
        shut()
        assert not window.step([0, 0])[3]
        assert np.array_equal(frames.render(), before)
    window.close()


def test_with_no_display_it_says_so(python):
    done = python(
        "import gymnasium as gym, relay_gym.cli\n"
        "env = gym.make('RelayFoV-v0', render_mode='human'); env.reset(); env.step([0, 0])\n"
        "env = gym.make('RelayFoV-v0', render_mode='rgb_array'); env.reset()\n"
        "print(env.render().shape, relay_gym.cli.main(['play']))",
        SDL_VIDEODRIVER=None,
        DISPLAY=None,
        WAYLAND_DISPLAY=None,
    )
    assert done.stdout == "(640, 640, 3) 2\n"
    assert done.stderr.count("There is no display") == 2


@pytest.mark.parametrize("steered", ["agent", "relay"])
def test_keys_and_mouse_steer_in_screen_directions(steered, replay_of):
    scenario = load_scenario("ideal", relay_speed=5, behaviour="still")
    player = Player(replay_of("bearing", 0, steered, scenario=scenario), "")

    def position():
        return player.snapshot.relay if steered == "relay" else player.snapshot.agents[0]

    start = position()
    player.handle(key(pygame.K_UP))
    player.advance(1)
    assert position() - start == pytest.approx(5j)
    player.handle(key(pygame.K_UP, pygame.KEYUP))
    player.painter.paint(player.snapshot)
    pointer = player.painter.camera.pixel(position()) + 100
    player.handle(pygame.Event(pygame.MOUSEBUTTONDOWN, pos=(pointer.real, pointer.imag)))
    player.advance(1)
    assert position() - start == pytest.approx(5 + 5j)


def test_pause_step_and_restart(replay_of):
    player = Player(replay_of("bearing", 4), "")
    start = player.snapshot.agents
    player.advance(0.25)
    for time in (0.3, 0.4):
        player.handle(key(pygame.K_PERIOD))
        assert (player.paused, player.snapshot.time) == (True, pytest.approx(time))
    player.handle(key(pygame.K_SPACE))
    player.handle(key(pygame.K_r))
    assert not player.paused
    assert np.array_equal(player.snapshot.agents, start)
    player.handle(key(pygame.K_n))
    assert player.replay.seed == 5
