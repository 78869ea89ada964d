"""`RunData`: the recording that a run learns from, and the part of it that is held out."""

import contextlib
import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

from relay_gym.errors import InputError, real_number
from relay_gym.scenario import Scenario
from relay_gym.tracks.clips import Clips
from relay_gym.tracks.loading import load_tracks
from relay_gym.tracks.recording import Tracks


@dataclass(frozen=True)
class RunData:
    files: tuple[str, ...]
    options: dict[str, Any]
    digest: str
    holdout: float

    @classmethod
    def of(cls, tracks: Tracks, holdout: float, scenario: Scenario) -> "RunData":
        data = cls(
            tracks.files, tracks.options, tracks.digest, real_number("holdout", holdout, 0, 0.999)
        )
        vars(data)["_whole"] = tracks
        Clips(tracks, scenario)
        try:
            for part in data.parts:
                Clips(part, scenario)
        except InputError as error:
            raise InputError(
                f"With --holdout {holdout:g}, one of the two parts is too short; 0 holds nothing "
                f"out. {error}"
            ) from None
        return data

    @functools.cached_property
    def _whole(self) -> Tracks:
        tracks = load_tracks(self.files, **self.options | {"as_is": True})  # the digest vouches
        if tracks.digest != self.digest:  # the checks may have chosen other columns
            with contextlib.suppress(InputError):
                tracks = load_tracks(self.files, **self.options)
        if tracks.digest != self.digest:
            raise InputError(
                f"The tracks in {', '.join(self.files)} have changed since the run began."
            )
        return dataclasses.replace(tracks, options=self.options)

    @functools.cached_property
    def parts(self) -> tuple[Tracks, Tracks]:
        """To train on, and to score on."""
        return self._whole.split(self.holdout) if self.holdout else (self._whole, self._whole)
