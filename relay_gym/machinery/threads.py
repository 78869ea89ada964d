"""Sharing a large batch among threads.

These are Python threads around kernels that release the GIL. Unlike OpenMP's, they survive a fork
of the process, and they sleep between steps instead of spinning against torch's.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

MAX_THREADS = 256
# Below this many bodies a thread, waking it costs about as much as it saves.
_BODIES_PER_THREAD = 16_384
# The caller takes this many more, so that it works while the others wake and need not sleep itself.
_HEAD_START_BODIES = 4096


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads(bodies: int) -> int:
    """Return how many threads are worth using for this many relays and agents."""
    return max(1, min(cores(), bodies // _BODIES_PER_THREAD, MAX_THREADS))


@functools.cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """Return this process's pool of threads. A forked child needs a new one, because it inherits
    the pool but not its threads."""
    return ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="relay-gym")


def run_split(work: Callable[[int, int], None], count: int, threads: int, bodies: int) -> None:
    """Call `work(first, last)` side by side on shares of `count` worlds of `bodies` each."""
    lead = min(_HEAD_START_BODIES // bodies, count // (2 * threads))
    ends = (lead + (count - lead) * k // threads for k in range(1, threads + 1))
    first_share, *others = pairwise((0, *ends))
    pending = [_pool(os.getpid()).submit(work, *share) for share in others]
    try:
        work(*first_share)
    finally:
        for future in pending:
            future.result()
