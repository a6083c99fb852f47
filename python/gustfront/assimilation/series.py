"""A series of volumes: its times, the storm's motion, and the cells that the storm needs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront.assimilation.observations import Observations, band_of, looked_at, observe, site
from gustfront.assimilation.options import AssimilationOptions
from gustfront.errors import InputError, warn
from gustfront.gridding import Grid
from gustfront.gridding.volumes import grid_frame
from gustfront.models.cloud.domain import Domain
from gustfront.models.storm.setup import StormSetup, storm_domain
from gustfront.radar import Volume, VolumeLoader
from gustfront.radar.doppler.dealiasing import warn_if_folded
from gustfront.winds.synthesis.gates import Frame, Motion, middle, seconds
from gustfront.winds.synthesis.modes import Axes
from gustfront.winds.synthesis.motion import match_echoes
from gustfront.winds.synthesis.scanned import ScannedRadar

Source = Volume | VolumeLoader

# These values are judgements.
LONGEST_INTERVAL = 660.0  # s, over which two times are interpolated
_SAME_TIME = 180.0  # s between the starts of different radars' volumes
_SAME_VOLUME = 20.0  # s
_SHORT_SERIES = 1200.0  # s, in which rain forms, falls and spreads its cold air
_STORM_DBZ = 20.0  # the weakest echo that the model's grid must hold
_SURVEY_HEIGHTS = np.arange(1000.0, 10001.0, 1000.0)  # m, at which it is sought
_SURVEY_STEP = 2000.0  # m
_STEERING_HEIGHTS = np.arange(0.0, 6001.0, 500.0)  # m, whose mean wind is the first guess of the storm's motion
_LOW_HEIGHTS = np.array([500.0, 1000.0])  # m
_DAMPING_SHARE = 0.2  # of the model's depth
_FEWEST_CELLS = 8


def _by_time(volumes: Sequence[Source]) -> list[list[Source]]:
    """Groups of volumes that began together, with one of each radar."""

    def radar(one: Source) -> object:
        return one.radar if isinstance(one, VolumeLoader) else site(one)

    groups: list[list[Source]] = []
    for volume in sorted(volumes, key=lambda one: one.time):
        lag = seconds(volume.time, groups[-1][0].time) if groups else np.inf
        if lag < _SAME_VOLUME or (lag < _SAME_TIME and radar(volume) not in map(radar, groups[-1])):
            groups[-1].append(volume)
        else:
            groups.append([volume])
    return groups


def _middle(radars: Sequence[ScannedRadar]) -> np.datetime64:
    """To the nearest second."""
    time: np.datetime64 = (middle(radars) + np.timedelta64(500, "ms")).astype("datetime64[s]")
    return time


class Series:
    """Reads a few of the volumes to lay out the model's grid, and later one time's at once. It keeps none."""

    def __init__(
        self, volumes: Sequence[Source], grid: Grid, sounding: xr.Dataset, options: AssimilationOptions
    ) -> None:
        if not isinstance(volumes, list | tuple) or not all(isinstance(one, Source) for one in volumes):
            raise InputError("volumes must be a list of what read_volume or volume_series gives")
        self.grid = grid
        self.sounding = sounding
        date = options.date
        self.groups = _by_time([one for one in volumes if date is None or one.time <= date])
        self._skipped: set[int] = set()
        self.first, first = self._readable(range(len(self.groups)))  #: the index of the first time that can be read
        self.last, last = self._readable(range(len(self.groups) - 1, self.first, -1))
        if not last or (date is not None and date <= _middle(first)):
            raise InputError(
                f"an assimilation needs volumes of two or more times{f' up to {date}' if date else ''}, and has "
                f"{'one' if first else 'none'}: a cold pool comes of the storm's history, and one volume that is held "
                "steady gives a warm pool"
            )
        self.frame = Frame(*grid_frame([*first, *last], grid), _middle(first))  #: its time is 0 to the model
        self.date = _middle(last) if date is None else date
        self.zero = seconds(self.date, self.frame.time)  #: that date on the model's clock (s)
        self.end = min(self.zero, seconds(_middle(last), self.frame.time))  #: when the model is let go (s)
        self.band = band_of(first[0].volume) or "S"
        self._warn_of_length()
        _, before = self._readable(range((self.first + self.last) // 2, -1, -1))
        places = {site(radar): radar.position(self.frame)[:2] for radar in (*first, *before, *last)}
        self.antennas = np.array(list(places.values()))  #: x and y (m) of each radar
        self.motion, self.motion_source = self._motion(before, options)
        self.domain = self._domain([first, before, last], options)

    def _warn_of_length(self) -> None:
        if self.end < _SHORT_SERIES:
            warn(
                f"the volumes span only {self.end / 60:.0f} minutes, and the model needs {_SHORT_SERIES / 60:.0f} or "
                "more to make rain and spread its cold air; expect too weak a cold pool, and give earlier volumes"
            )
        if self.zero - self.end > LONGEST_INTERVAL:
            warn(f"the last volume is {(self.zero - self.end) / 60:.0f} minutes before {self.date}; that is a forecast")

    def read(self, index: int) -> list[ScannedRadar]:
        """The volumes of one time. One that cannot be used is left out, with one warning."""
        radars: list[ScannedRadar] = []
        for source in self.groups[index]:
            try:
                volume = source if isinstance(source, Volume) else source()
                radar = ScannedRadar(volume, "four_thirds")
            except (InputError, OSError) as error:
                if id(source) not in self._skipped:
                    warn(f"the volume of {source.time} is skipped: {error}")
                self._skipped.add(id(source))
                continue
            warn_if_folded(volume)
            radars.append(radar)
        return radars

    def _readable(self, indices: Iterable[int]) -> tuple[int, list[ScannedRadar]]:
        """The first of these times that has a volume which can be used, and its volumes."""
        for index in indices:
            if radars := self.read(index):
                return index, radars
        return len(self.groups), []

    def _survey_axes(self) -> Axes:
        x, y = (np.linspace(one[0], one[-1], int(np.ptp(one) / _SURVEY_STEP) + 2) for one in self.grid.axes()[:2])
        return x, y, _SURVEY_HEIGHTS

    def _motion(self, before: list[ScannedRadar], options: AssimilationOptions) -> tuple[Motion, str]:
        """The storm's velocity (m/s) in the middle of the series, and how it was found."""
        if (options.storm_u, options.storm_v) != (None, None):
            return (options.storm_u or 0.0, options.storm_v or 0.0), "as given"
        z = self.sounding["z"].values
        u, v = (float(np.nan_to_num(np.interp(_STEERING_HEIGHTS, z, self.sounding[n].values)).mean()) for n in "uv")
        _, after = self._readable(range((self.first + self.last) // 2 + 1, self.last + 1))
        frame = self.frame._replace(time=_middle(before))
        if found := match_echoes((before[0], after[0]), frame, self._survey_axes(), (u, v)):
            return found, "from the echo of successive volumes"
        return (round(u, 1), round(v, 1)), "the sounding's mean wind below 6 km"

    def _domain(self, groups: Sequence[Sequence[ScannedRadar]], options: AssimilationOptions) -> Domain:
        """Cells around the echo that these times have on the grid. Their x and y are over the ground at the start."""
        axes = self._survey_axes()
        places = []
        for radars in groups:
            frame = self.frame._replace(time=_middle(radars))
            echo = np.any([radar.view(frame, axes, self.motion).reflectivity > _STORM_DBZ for radar in radars], (0, 1))
            rows, columns = np.nonzero(echo)
            moved = np.multiply(self.motion, seconds(frame.time, self.frame.time))
            places.append(np.stack([axes[0][columns], axes[1][rows]], axis=1) - moved)
        echoes = np.concatenate(places)
        if not echoes.size:
            raise InputError(f"the volumes have no echo of {_STORM_DBZ:g} dBZ on the grid; check its centre and extent")
        cells = np.maximum(np.ceil((np.ptp(echoes, axis=0) + 2 * options.margin) / options.dx), _FEWEST_CELLS)
        width = cells * options.dx
        corner = (echoes.min(axis=0) + echoes.max(axis=0) - width) / 2
        same = {name: getattr(options, name) for name in ("dx", "dz", "dz_ground", "surface_drag")}
        top = options.dz * (options.top // options.dz)
        setup = StormSetup(width=(width[0], width[1]), top=top, damping_depth=_DAMPING_SHARE * top, **same)
        return replace(storm_domain(setup), corner=(float(corner[0]), float(corner[1])))

    def observations(self, index: int) -> tuple[Observations, Array] | None:
        """One time on the model's cells, and where on the grid a radar saw the lowest kilometre; None if unusable."""
        radars = self.read(index)
        if not radars:
            return None
        frame = self.frame._replace(time=_middle(radars))
        time = seconds(frame.time, self.frame.time)
        axes = self.domain.x + self.motion[0] * time, self.domain.y + self.motion[1] * time, self.domain.z
        x, y, _ = self.grid.axes()
        low = np.isfinite([looked_at(radar, frame, (x, y, _LOW_HEIGHTS), (0.0, 0.0)) for radar in radars])
        return observe(radars, time, frame, axes, self.motion, self.sounding), np.asarray(low.any(axis=(0, 1)))
