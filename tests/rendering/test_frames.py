from types import SimpleNamespace

import gymnasium as gym
import imageio_ffmpeg
import numpy as np
import pygame
import pytest
from PIL import Image

from relay_gym import load_scenario
from relay_gym.rendering import painter
from relay_gym.rendering.colours import palette
from relay_gym.rendering.space.painter import SpacePainter
from relay_gym.rendering.video import write_video


def count(frame, colour):
    scene = frame[40:590]  # without the strips
    return int((scene == tuple(pygame.Color(colour))[:3]).all(axis=2).sum())


@pytest.mark.parametrize(("agent", "colour"), [([20, 0], painter.IN_VIEW), ([0, 20], painter.LOST)])
def test_an_agent_is_marked_by_its_state(placed, agent, colour):
    frame = placed([agent], render_mode="rgb_array")[0].render()
    assert (frame.shape, frame.dtype) == ((640, 640, 3), np.uint8)
    assert [c for c in (painter.IN_VIEW, painter.LOST) if count(frame, c) > 50] == [colour]


def test_arrows_show_the_residual_and_the_shield(placed):
    env, _ = placed([[5.2, 2]], role="residual", shield=True, render_mode="rgb_array")
    assert count(env.render(), painter.SHIELD) == 0
    env.step([1, 1])
    assert min(count(env.render(), c) for c in (painter.RESIDUAL, painter.SHIELD)) > 20


@pytest.mark.parametrize(
    ("policy", "scenario"),
    [
        ("bearing", load_scenario("ideal", behaviour="escape")),
        ("retreat", load_scenario(n_agents=50, heading_deg=20)),
        ("tuned", load_scenario(n_agents=1)),
    ],
)
def test_the_camera_keeps_everyone_in_frame_without_jumping(policy, scenario, replay_of):
    replay, view, scales = replay_of(policy, scenario=scenario), painter.Painter(), []
    for step in range(301):
        snapshot = replay.at(step / 10)
        view.paint(snapshot)
        pixels = view.camera.pixels(np.append(snapshot.agents, snapshot.relay))
        assert 8 < pixels.real.min() <= pixels.real.max() < 632
        assert 44 < pixels.imag.min() <= pixels.imag.max() < 584
        scales.append(view.camera.scale)
    assert np.abs(np.diff(np.log(scales))).max() < 0.04


def test_the_perspective_keeps_everyone_in_frame_however_they_move():
    rng, camera = np.random.default_rng(0), SpacePainter().camera
    for points in rng.uniform(-60, 60, (2_000, 4, 3)):
        scene = SimpleNamespace(relay=points[0], agents=points[1:], terrain=None)
        camera.follow(scene, rng.choice([0.1, np.inf]))
        pixels = camera.pixels(points)
        assert 8 < pixels.real.min() <= pixels.real.max() < 632
        assert 44 < pixels.imag.min() <= pixels.imag.max() < 584


def test_record_video_runs_in_simulated_time(env_id, tmp_path):
    env = gym.make(env_id, render_mode="rgb_array", duration=2)
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "videos"), disable_logger=True)
    env.reset(seed=0)
    steps = 1
    while not env.step(env.action_space.sample())[3]:
        steps += 1
    env.close()
    assert steps / env.metadata["render_fps"] == 2
    frames, _ = imageio_ffmpeg.count_frames_and_secs(next(tmp_path.glob("videos/*.mp4")))
    assert steps <= frames <= steps + 2


def test_the_batch_renders_each_world():
    envs, env = (
        gym.make_vec("RelayFoV-v0", 2, render_mode="rgb_array"),
        gym.make("RelayFoV-v0", render_mode="rgb_array"),
    )
    envs.reset(seed=0), env.reset(seed=1)
    first, second = envs.render()
    assert np.array_equal(second, env.render())
    assert not np.array_equal(first, second)


@pytest.mark.parametrize("name", ["a.gif", "a.mp4"])
def test_a_full_disk_leaves_the_old_recording(python, tmp_path, name):
    (tmp_path / name).write_text("old")
    done = python(
        "import resource, signal, subprocess, relay_gym.cli\n"
        "def cramped():  # writing past this fails, as on a full disk\n"
        "    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
        "    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))\n"
        "class Popen(subprocess.Popen):\n"
        "    def __init__(self, *a, **k): super().__init__(*a, **k | {'preexec_fn': cramped})\n"
        "subprocess.Popen = Popen\n"
        f"print(relay_gym.cli.main('record --duration 2 --out {name}'.split()))"
    )
    assert (done.stdout, (tmp_path / name).read_text()) == ("2\n", "old")
    assert sorted(path.name for path in tmp_path.iterdir()) == [name, "program.py"]


def test_a_gif_is_written_as_its_frames_come(tmp_path):
    rng = np.random.default_rng(0)

    def frames():
        yield from (rng.integers(256, size=(200, 200, 3), dtype="u1") for _ in range(300))
        assert next(tmp_path.glob(".a.*")).stat().st_size > 1_000_000

    write_video(tmp_path / "a.gif", frames(), 20, 200, palette())


def test_record(cli, tmp_path):
    flags = ("--policies", "bearing", "tuned", "--duration", 2, "--fps", 10, "--height", 200)
    assert (
        cli("record", *flags, "--out", "a.gif")[0]
        == cli("record", *flags, "--out", "a.mp4")[0]
        == 0
    )
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.size, gif.n_frames, gif.info["duration"]) == ((400, 200), 21, 100)
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "a.mp4")[0] == 21


@pytest.mark.parametrize("name", ["RelayFoVDirect-v0", "RelayFoV3DDirect-v0"])
def test_a_lost_link_is_drawn_at_any_size(name):
    found = []
    for link_range in (1000, 10.5):
        env = gym.make(name, render_mode="rgb_array", link_range=link_range, render_size=960)
        env.reset(seed=3)
        frame = env.render()
        assert frame.shape == (960, 960, 3)
        found.append((frame[60:830] == tuple(pygame.Color(painter.NO_LINK))[:3]).all(axis=2).sum())
    assert found[0] == 0 and found[1] > 50


def test_the_caption_names_the_episode(replay_of):
    assert replay_of("bearing", 7, opponent="hunter").at(0).caption == "seed 7, against hunter"
