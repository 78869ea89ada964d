"""`RunData`: the recording that a run learns from, and the part of it that is held out."""

import functools
from dataclasses import dataclass
from typing import Any

from relay_gym.errors import InputError, real_number
from relay_gym.scenario import Scenario
from relay_gym.tracks.clips import Clips
from relay_gym.tracks.recording import Tracks
from relay_gym.tracks.stored import read_again


@dataclass(frozen=True)
class RunData:
    files: tuple[str, ...]
    options: dict[str, Any]
    digest: str
    holdout: float
    columns: dict[str, str] | None  # that were taken; None if the run did not record them

    @classmethod
    def of(cls, tracks: Tracks, holdout: float, scenario: Scenario) -> "RunData":
        share = real_number("holdout", holdout, 0, 0.999)
        data = cls(tracks.files, tracks.options, tracks.digest, share, tracks.columns)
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
        return read_again(self.files, self.options, self.digest, self.columns)

    @functools.cached_property
    def parts(self) -> tuple[Tracks, Tracks]:
        """The part of the recording to train on, and the part to score on."""
        return self._whole.split(self.holdout) if self.holdout else (self._whole, self._whole)
