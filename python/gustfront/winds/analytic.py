"""Idealised flows across a line, in its own frame. The line faces +x, and its main updraft is at x = 0."""

from typing import Literal, get_args

import numpy as np
import xarray as xr

from gustfront._core.limits import check_choice, check_memory, check_number
from gustfront._units.signatures import with_units
from gustfront.winds.drafts import Draft, as_winds
from gustfront.winds.rainband import Case, rainband


@with_units(updraft="m s-1", downdraft="m s-1")
def narrow_cold_front(
    *,
    updraft: float = 20.0,
    downdraft: float = 10.0,
    dx: float = 300.0,
    dz: float = 300.0,
    ny: int | None = None,
    case: Case | Literal["rearward"] = "mean",
) -> xr.Dataset:
    """The flow through a narrow cold-frontal rainband, as chapter 2 of the rainband thesis describes it.

    A low inflow with a jet along the band feeds an updraft at x = 0, which spreads over a downdraft just behind it.

    Parameters
    ----------
    updraft, downdraft : float
        The band's mean peaks (m/s, both positive). Waves and the tornado's cores scale with them.
    dx, dz : float
        Grid spacings (m). That of y is ``dx``, or three times it in the tornado case.
    ny : int, optional
        Rows along y. By default 26 km of them with waves, 12 km with the tornado, and otherwise 1.
    case : {"mean", "waves", "tornado", "rearward"}
        The mean section of 12:12 PST; the same with waves of 13 km along the band; the volume of 12:16 PST; or a
        plain section, without a jet, whose outflow all goes to the rear.

    Returns
    -------
    xarray.Dataset
        ``u``, ``v`` and ``w`` (m/s, relative to the front) on ``time``, ``z``, ``y`` and ``x``.

    Examples
    --------
    >>> from gustfront.winds import narrow_cold_front
    >>> round(float(narrow_cold_front().w.max()))
    20
    """
    check_number("updraft", updraft, 0, 60)
    check_number("downdraft", downdraft, 0, 60)
    check_choice("case", case, (*get_args(Case), "rearward"))
    if case != "rearward":
        return rainband(case, updraft, downdraft, dx, dz, ny)
    drafts = [
        Draft(updraft, x=0, width=3000, base=0, peak=2100, top=6000, lean=0.15),
        Draft(-downdraft, x=-2100, width=2100, base=0, peak=1500, top=4200, lean=0.15),
    ]
    return _line(drafts, rear=-6000, front=3600, top=6000, wind_at_top=-8, dx=dx, dz=dz, ny=1 if ny is None else ny)


@with_units(updraft="m s-1", downdraft="m s-1", mesoscale_updraft="m s-1", mesoscale_downdraft="m s-1")
def squall_line_flow(
    *,
    updraft: float = 5.0,
    downdraft: float = 1.5,
    mesoscale_updraft: float = 0.5,
    mesoscale_downdraft: float = 0.5,
    dx: float = 2000.0,
    dz: float = 400.0,
    ny: int = 1,
) -> xr.Dataset:
    """The mean flow through a squall line, 14 km deep, from 150 km behind its updraft to 30 km ahead.

    As in Braun and Houze (1994), a convective updraft and downdraft lead a mesoscale updraft that lies over a
    mesoscale downdraft, with front-to-rear flow aloft and rear inflow beneath it.

    Parameters
    ----------
    updraft, downdraft : float
        The peaks of the convective drafts (m/s, both positive).
    mesoscale_updraft, mesoscale_downdraft : float
        Those of the drafts in the stratiform region (m/s, both positive).
    dx, dz : float
        Grid spacings (m).
    ny : int
        How often the section is repeated along y, ``dx`` apart.

    Returns
    -------
    xarray.Dataset
        ``u``, ``v`` and ``w`` (m/s, relative to the line) on ``time``, ``z``, ``y`` and ``x``.

    Examples
    --------
    >>> from gustfront.winds import squall_line_flow
    >>> round(float(squall_line_flow(updraft=8).w.max()))
    8
    """
    check_number("updraft", updraft, 0, 60)
    check_number("downdraft", downdraft, 0, 60)
    check_number("mesoscale_updraft", mesoscale_updraft, 0, 3)
    check_number("mesoscale_downdraft", mesoscale_downdraft, 0, 3)
    drafts = [
        Draft(updraft, x=0, width=28e3, base=0, peak=6600, top=14000, lean=1.0),
        Draft(-downdraft, x=-16e3, width=16e3, base=0, peak=1400, top=4400, lean=1.0),
        Draft(mesoscale_updraft, x=-70e3, width=110e3, base=4000, peak=8600, top=13000),
        Draft(-mesoscale_downdraft, x=-76e3, width=100e3, base=0, peak=3000, top=6000),
    ]
    return _line(drafts, rear=-150e3, front=30e3, top=14000, wind_at_top=-8, dx=dx, dz=dz, ny=ny)


def _line(
    drafts: list[Draft], *, rear: float, front: float, top: float, wind_at_top: float, dx: float, dz: float, ny: int
) -> xr.Dataset:
    """Add the drafts to the inflow that feeds the first of them, and to a wind that grows linearly with height."""
    check_number("dx", dx, 1, min(draft.width for draft in drafts) / 2)
    check_number("dz", dz, 1, min(draft.peak for draft in drafts) / 2)
    check_number("ny", ny, 1, 100_000, whole=True)
    x = dx * np.arange(round(rear / dx), round(front / dx) + 1, dtype=float)
    z = dz * (np.arange(round(top / dz))[:, None] + 0.5)
    check_memory(8.0 * x.size * z.size * (3 * ny + 16), "this flow's grid")
    parts = [draft.winds(x, z) for draft in drafts]
    inflow = np.maximum(parts[0][0][:, :1], 0)
    u = sum(part[0] for part in parts) - inflow + wind_at_top * z / top
    w = np.sum([part[1] for part in parts], axis=0)
    return as_winds(u[:, None], np.zeros(1), w[:, None], z.ravel(), dx * np.arange(ny, dtype=float), x)
