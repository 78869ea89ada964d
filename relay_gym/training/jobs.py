"""Training several runs side by side, with progress bars and an orderly Ctrl-C."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from relay_gym.errors import whole_number
from relay_gym.terminal import progress_bar
from relay_gym.training.run import Run

_STOP = -1  # the board's last entry; the others are each run's steps


def train_runs(runs: Sequence[Run], jobs: int = 1) -> None:
    """Finish the `runs`. On Ctrl-C every run saves, and then KeyboardInterrupt is raised."""
    import joblib

    runs = [run for run in runs if not run.finished]
    jobs = min(whole_number("jobs", jobs, 1, 1024), len(runs))
    if not runs:
        return
    for run in runs:
        run.require_resumable()
    with _board(runs) as board:
        board[:_STOP] = [run.steps_done for run in runs]
        parent = os.getpid(), Path.cwd()
        tasks = (joblib.delayed(_work)(run, board, k, *parent) for k, run in enumerate(runs))
        with _stopping_on_interrupt(board), _showing_progress(runs, board):
            try:
                joblib.Parallel(jobs, initializer=_ignore_interrupts)(tasks)
            except Exception:
                if not board[_STOP]:  # else a worker died of Ctrl-C while still starting
                    raise
        if board[_STOP]:
            raise KeyboardInterrupt


@contextlib.contextmanager
def _board(runs: Sequence[Run]) -> Iterator[np.ndarray]:
    """Yield an array in which the runs report their progress.

    It is a memory map, which joblib passes to its workers by reference. Its file lies in a run's
    folder, so that if the process is killed, the next resume can find the file and delete it.
    """
    folder = runs[0].folder
    path = folder / f".board.{os.getpid()}"
    try:
        yield np.memmap(path, np.int64, "w+", shape=len(runs) + 1)
        for run in runs:
            for leftover in run.folder.glob(".board.*"):
                with contextlib.suppress(OSError):  # Windows keeps a file while it is mapped
                    leftover.unlink()
    finally:
        with contextlib.suppress(OSError):
            path.unlink()


def _work(run: Run, board: np.ndarray, index: int, parent: int, folder: Path) -> None:
    from relay_gym.training.trainer import train_run

    os.chdir(folder)  # joblib reuses its workers, which may have started in another folder

    def report(steps: int) -> bool:
        board[index] = steps
        orphaned = parent not in (os.getpid(), os.getppid())
        return not (board[_STOP] or orphaned)

    if report(run.steps_done):
        train_run(run, report)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextlib.contextmanager
def _stopping_on_interrupt(board: np.ndarray) -> Iterator[None]:
    def stop(*_: object) -> None:
        board[_STOP] = 1

    earlier = {kind: signal.signal(kind, stop) for kind in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for kind, handler in earlier.items():
            signal.signal(kind, handler)


@contextlib.contextmanager
def _showing_progress(runs: Sequence[Run], board: np.ndarray) -> Iterator[None]:
    done = threading.Event()
    with progress_bar() as bar:
        rows = [bar.add_task(str(run.folder), total=run.steps) for run in runs]

        def follow() -> None:
            while not done.wait(0.5):
                for row, steps in zip(rows, board, strict=False):
                    bar.update(row, completed=int(steps))

        follower = threading.Thread(target=follow, daemon=True)
        follower.start()
        try:
            yield
        finally:
            done.set()
            follower.join()
