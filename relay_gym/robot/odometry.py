"""`Odometry`: where the relay has been, so that the shield knows how far it has come."""

from collections import deque


class Odometry:
    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._path: deque[tuple[float, complex]] = deque()

    def forget(self) -> None:
        self._path.clear()

    def add(self, time: float, moved: complex) -> None:
        """`moved` is the displacement since the last call."""
        self._path.append((time, self._path[-1][1] + moved if self._path else 0j))
        while len(self._path) > 2 and self._path[1][0] <= time - self._memory:
            self._path.popleft()

    def travelled(self, seconds: float, first_velocity: complex) -> complex:
        """The displacement over the last `seconds`. Before the first call, the relay is taken to
        have flown at `first_velocity`."""
        now, here = later = self._path[-1]
        then = now - seconds
        for earlier in reversed(self._path):
            if earlier[0] <= then:
                share = (then - earlier[0]) / (later[0] - earlier[0] or 1.0)
                return here - (earlier[1] + (later[1] - earlier[1]) * share)
            later = earlier
        return here - later[1] + first_velocity * (later[0] - then)
