"""The simulator of three dimensions, with a radio."""

import dataclasses
import math
from typing import Any, Self

import numpy as np

from relay_gym.core.model.constants import true_settings
from relay_gym.core.radio import kernels, station
from relay_gym.core.radio.budget import budget_of, needed_snr
from relay_gym.core.radio.radios import Radios, refuse_station
from relay_gym.core.simulator import Imagining
from relay_gym.core.space.scene import Scene, Uplink
from relay_gym.core.space.simulator import SpaceSimulator
from relay_gym.core.starts import Starts, coordinates
from relay_gym.errors import InputError
from relay_gym.machinery.threads import run_split
from relay_gym.metrics.built_in import WITH_RADIO
from relay_gym.scenario import Scenario

_SURVEY_COST = 4096  # in planar bodies' steps


class RadioSimulator(SpaceSimulator):
    BODY_COST, MORE_DELAYED, COMPILED_METRICS = 25, 1, len(WITH_RADIO)

    @classmethod
    def bytes_per_world(cls, scenario: Scenario) -> int:
        return super().bytes_per_world(scenario) + sum(x.nbytes for x in Radios.of(scenario, 1))

    def _prepare(self) -> None:
        if "radios" not in vars(self):
            self.radios = Radios.of(self.scenario, self.count)
        super()._prepare()
        s = self.scenario
        if not (self._checks_starts and s.station and s.station_position is None):
            return
        for terrain in self.all_maps:
            if terrain.is_generated or terrain.grid.repeats:
                continue
            if math.hypot(*terrain.size) / 2 < s.span("station_near")[1]:  # from the map's middle
                refuse_station(station.NO_ROOM, np.zeros(0), s, terrain)

    def draw_settings(self, rows: np.ndarray, heading_deg: np.ndarray | None = None) -> None:
        super().draw_settings(rows, heading_deg)
        for name, value in budget_of(true_settings(self.scenario, self._settings(rows))).items():
            self.radios.records["budget"][name][rows] = value

    def _place_on(self, index: int, rows: np.ndarray, starts: Starts, attempts: int) -> None:
        super()._place_on(index, rows, starts, attempts)
        frame = self.all_maps[index].tables.frame
        given = np.array(starts.get("station", self.scenario.station_position or ()), float)
        state = self.worlds.blocks, self.teams.blocks, self.radios.records, self.radios.skylines

        def place(low: int, end: int) -> None:
            fault, row = station.place(*state, rows[low:end], given, frame)
            if fault and (terrain := self.terrain(row)):
                refuse_station(fault, given, self.scenario, terrain)

        if self.scenario.station:
            run_split(place, len(rows), min(self.threads, len(rows)), _SURVEY_COST)

    def _advance(self, mode: int, first: int, last: int) -> None:
        self._replay(mode, first, last)
        kernels.advance(
            self.true.blocks, self.nominal.blocks, self.worst.blocks, self.frame,
            self.worlds.blocks, self.teams.blocks, self.delay_lines, self.sent, self.observations,
            self.outcomes, self.relay_actions, self.agent_actions, self.readings, *self.radios,
            self.reward_agents, mode, first, last,
        )  # fmt: skip

    def relay_observations(self) -> np.ndarray:
        return self.radios.entries.copy()

    def radio_figure(self, name: str) -> np.ndarray:
        if name == "station_position":
            if (places := self.station_positions()) is None:
                raise InputError("station_position needs a station, and here station=False.")
            return places
        if name == "direct_rate_mbps":
            rates, blocks = np.empty(self.count), (self.worlds.blocks, self.teams.blocks)
            kernels.direct_rates(*blocks, self.radios.records, self.frame, rates)
            return rates
        if name == "snr_db":
            return 10 * np.log10(self.radios.snrs)
        if name == "demand_mbps":
            return self.radios.records["budget"]["demand"].copy()
        return self.readings["value"][:, getattr(kernels.FIGURES, name)].copy()

    def station_positions(self) -> np.ndarray | None:
        records = self.radios.records
        places = coordinates(records["station"] - self.worlds["origin"], records["station_z"])
        return places if self.scenario.station else None

    def measurements(self) -> dict[str, np.ndarray]:
        heard, stations = self.radios.records["heard"], self.station_positions()
        snrs = {"access_snr_db": heard.real.copy(), "backhaul_snr_db": heard.imag.copy()}
        return (
            super().measurements()
            | snrs
            | ({} if stations is None else {"station_position": stations})
        )

    def imagined(self, rows: np.ndarray, count: int, seed: Any, how: Imagining) -> Any:
        new: Any = super().imagined(rows, count, seed, how)
        new.learn(self.radios, np.repeat(rows, count))
        return new

    def learn(self, real: Radios, rows: np.ndarray) -> None:
        """Copy what the real radios last measured into these imagined worlds, as their past."""
        self.radios.learn(real, rows)
        self.delay_lines[..., kernels.HEARD] = self.radios.records["heard"][:, None]

    def snapshot(self, row: int = 0) -> Scene:
        scene, radio = super().snapshot(row), self.radios.records[row]
        figures = type(kernels.FIGURES)(*self.readings["value"][row, : len(kernels.FIGURES)])
        linked = figures.rate_mbps >= radio.budget.demand
        needed = needed_snr(len(scene.agents), radio.budget)
        hops = np.append(self.radios.snrs[row], 10 ** (figures.backhaul_snr_db / 10))
        carrying = linked | ((hops >= needed) & (hops > hops.min()))
        place = coordinates(radio.station - self.worlds.row(row)("origin"), radio.station_z)
        mast = place if radio.has_station else None
        uplink = Uplink(mast, bool(carrying[-1]), figures.rate_mbps, radio.budget.demand)
        return dataclasses.replace(scene, linked=carrying[:-1], uplink=uplink)

    def _moving(self) -> list[np.ndarray]:
        moving = self.radios.records, self.radios.snrs, self.radios.entries
        return super()._moving() + [array.view(np.uint8) for array in moving]

    def copies(self, rows: np.ndarray) -> Self:
        twin = super().copies(rows)
        twin.radios = self.radios.copies(rows)
        return twin


SIMULATOR = RadioSimulator
