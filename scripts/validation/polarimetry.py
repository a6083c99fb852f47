"""The tables and the figure of docs/polarimetry.md: measured rain, mixtures with hail, and attenuation."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq

from gustfront._core.decibels import from_db
from gustfront._core.formulae import Array
from gustfront.microphysics.particles import initial_ice_fraction, particle_mass, rain_fall_speed
from gustfront.output.figures import write_figure
from gustfront.output.figures.style import BLUE, GREEN, RED, legend_below, new_figure, styled
from gustfront.radar import Sweep, Volume, correct_attenuation, retrieve_precipitation
from gustfront.radar.bands import Band
from gustfront.radar.polarimetry.retrievals import retrieve
from gustfront.radar.scattering.tmatrix import PolarimetricVariables, radar_variables_of_bins
from gustfront.radar.volume import PHASE, RHOHV, ZDR, ZH

ROOT = Path(__file__).resolve().parents[2]
MEASURED = ROOT.parent / "shared/reference/disdrometer_rain.csv"
NEEDS = [MEASURED]
BANDS: tuple[Band, ...] = ("S", "C", "X")
NOISE = np.array([1.0, 0.2, 0.3])  # of ZH (dB), ZDR (dB) and KDP (°/km)
DROPS_MM, STONES_MM = np.arange(0.25, 8, 0.1), np.arange(0.25, 50, 0.5)
GATE_KM = 0.1


def radar_values(minutes: pd.DataFrame, band: Band) -> Array:
    """Rows of ZH, ZDR, KDP and the attenuation."""
    names = ("zh_dbz", "zdr_db", "kdp_deg_per_km", "attenuation_db_per_km")
    return np.array([minutes[f"{band.lower()}_{name}"] for name in names])


def gamma_drops(grams: Any, mean_diameter_mm: Any, shape: Any) -> Array:
    """Drops per m3 at ``DROPS_MM``, along a last axis, in gamma rain with so many grams of water."""
    grams, size, shape = (np.asarray(one)[..., None] for one in (grams, mean_diameter_mm, shape))
    number = (DROPS_MM / size) ** shape * np.exp(-(4 + shape) * DROPS_MM / size)
    return np.asarray(number * grams / (1000 * number @ particle_mass(DROPS_MM / 1000))[..., None])


def of_drops(drops: Array, band: Band, **ice: Any) -> PolarimetricVariables:
    return radar_variables_of_bins(rain_diameter=DROPS_MM / 1000, rain_number=drops, band=band, **ice)


def rebuilt_drops(minutes: pd.DataFrame) -> Array:
    """Gamma rain with each minute's water and mean diameter, and the shape that gives its ZH at S band."""
    drops = []
    for row in minutes.itertuples():

        def excess(shape: float, row: Any = row) -> float:
            return float(
                of_drops(gamma_drops(row.water_g_per_m3, row.mass_weighted_diameter_mm, shape), "S")[0] - row.s_zh_dbz
            )

        shape = 40 if excess(40) > 0 else -2 if excess(-2) < 0 else brentq(excess, -2, 40, xtol=0.01)
        drops.append(gamma_drops(row.water_g_per_m3, row.mass_weighted_diameter_mm, shape))
    return np.array(drops)


def operator_errors(minutes: pd.DataFrame, drops: Array, band: Band) -> Array:
    """Rows of the operator less the table: ZH and ZDR (dB), and KDP and the attenuation (relative)."""
    found, (zh, zdr, kdp, loss) = of_drops(drops, band), radar_values(minutes, band)
    return np.array([found[0] - zh, found[1] - zdr, found[2] / kdp - 1, found.attenuation_db_per_km / loss - 1])


def with_noise(minutes: pd.DataFrame, band: Band, draws: int) -> Array:
    """ZH, ZDR and KDP by draw and minute. With no draws they have no noise."""
    values = radar_values(minutes, band)[:3, None]
    noise = NOISE[:, None, None] * np.random.default_rng(0).normal(size=(3, draws, len(minutes)))
    return values + noise if draws else values


def rain_coverage(minutes: pd.DataFrame, band: Band) -> list[float]:
    """How often the rate, and the water, of measured rain with noise are within one and two stated errors."""
    found = retrieve_precipitation(*with_noise(minutes, band, 50), band=band)
    misses = (
        np.log(found.rain_rate_mm_per_h / minutes["rain_rate_mm_per_h"].to_numpy()) / found.rain_rate_error,
        np.log(1000 * found.rain_water_content / minutes["water_g_per_m3"].to_numpy()) / found.rain_water_content_error,
    )
    return [float(np.mean(abs(one) < n)) for one in misses for n in (1, 2)]


def retrieval_errors(minutes: pd.DataFrame, band: Band, method: Any, draws: int = 0) -> list[float]:
    """The median relative errors of the rain's rate and water, and the mean share of ice; with noise in any draws."""
    found = retrieve(method, *with_noise(minutes, band, draws), band=band)
    rate = found.rain_rate_mm_per_h / minutes["rain_rate_mm_per_h"].to_numpy()
    water = 1000 * found.rain_water_content / minutes["water_g_per_m3"].to_numpy()
    return [float(np.median(abs(rate - 1))), float(np.median(abs(water - 1))), float(found.ice_fraction.mean())]


def mixture_coverage(band: Band, count: int = 3000, soaking: bool = False) -> dict[str, list[float]]:
    """By range of ZH, how often the share of ice and the rain's rate are within one and two stated errors.

    Neither the rain's shapes nor the stones' sizes are those that the retrieval assumes. The stones have the model's
    coat, or with ``soaking`` any water from that to all that they can hold.
    """
    rng = np.random.default_rng(1)
    size, intercept, share = (
        rng.uniform(1.2, 2.8, count),
        10 ** rng.uniform(3, 4.2, count),
        rng.uniform(0.05, 0.95, count),
    )
    drops = gamma_drops(np.pi / 4**4 * 1e-3 * intercept * size**4, size, rng.uniform(-1, 5, count))
    stones = np.exp(-rng.uniform(0.2, 0.8, (count, 1)) * STONES_MM) * (rng.uniform(10, 50, (count, 1)) > STONES_MM)
    ice = {"ice_diameter": STONES_MM / 1000, "ice_fraction": initial_ice_fraction(STONES_MM / 1000)}
    ice["ice_fraction"] = ice["ice_fraction"] * (1 - soaking * rng.uniform(size=(count, 1)))
    ratio = from_db(of_drops(drops, band)[0] - radar_variables_of_bins(ice_number=stones, band=band, **ice)[0])
    truth = np.array(of_drops(drops, band, ice_number=stones * (ratio * share / (1 - share))[:, None], **ice)[:3])
    rate = 3600 * drops @ (particle_mass(DROPS_MM / 1000) * rain_fall_speed(DROPS_MM / 1000, 1.2))
    found = retrieve_precipitation(*(truth + NOISE[:, None] * rng.normal(size=truth.shape)), band=band)
    misses = (
        abs(found.ice_fraction - share) / found.ice_fraction_error,
        abs(np.log(np.maximum(found.rain_rate_mm_per_h, 1e-9) / rate)) / found.rain_rate_error,
    )
    ranges = {"50 dBZ and more": truth[0] >= 50, "Under 50 dBZ": truth[0] < 50}
    return {label: [float(np.mean(one[at] < n)) for one in misses for n in (1, 2)] for label, at in ranges.items()}


def model_cell(shape: float = 3.0, intercept: float = 8000.0) -> Array:
    """Rows of ZH, ZDR, KDP, the two attenuations and the backscatter phase, at X band, across a cell of gamma rain."""
    size = 1.0 + 1.3 * np.exp(-(np.linspace(-2.5, 2.5, 200) ** 2))
    return np.delete(of_drops(gamma_drops(np.pi / 4**4 * 1e-3 * intercept * size**4, size, shape), "X"), 3, axis=0)


def measured_cell(minutes: pd.DataFrame, drops: Array) -> Array:
    """The same across the minutes, heaviest in the middle. The last two rows, which ARM lacks, are the operator's."""
    order = np.argsort(minutes["x_zh_dbz"].to_numpy())
    return np.vstack([radar_values(minutes, "X"), *of_drops(drops, "X")[5:]])[:, np.r_[order[::2], order[1::2][::-1]]]


def attenuated_rays(cell: Array, loss_db: float = 15, rays: int = 36) -> tuple[Volume, Array]:
    """Noisy rays through a cell that is as wide as takes ``loss_db``; and their ZH and ZDR without the loss."""
    gates = np.arange(round(loss_db / (2 * cell[3].mean()) / GATE_KM))
    zh, zdr, kdp, of_zh, of_zdr, backscatter = cell[:, gates * cell.shape[1] // gates.size]
    noise = np.random.default_rng(2).normal(size=(3, rays, gates.size))
    fields = {
        ZH: zh - 2 * GATE_KM * of_zh.cumsum() + NOISE[0] * noise[0],
        ZDR: zdr - 2 * GATE_KM * of_zdr.cumsum() + NOISE[1] * noise[1],
        PHASE: (2 * GATE_KM * kdp.cumsum() + backscatter + 3 * noise[2] + 330) % 360,
        RHOHV: np.full(noise[0].shape, 0.99),
    }
    azimuth = 360 / rays * np.arange(rays)
    geometry = 1.0, azimuth, 0 * azimuth + 1, 0 * azimuth, 1000 * GATE_KM * (gates + 0.5)
    sweeps = {name: (Sweep(*geometry, values.astype(np.float32)),) for name, values in fields.items()}
    volume = Volume(35.0, -97.0, 0.0, np.datetime64("2020-01-01"), sweeps, frequency_hz=9.4e9)
    return volume, np.array([zh + NOISE[0] * noise[0], zdr + NOISE[1] * noise[1]])


def by_pyart(volume: Volume, method: str) -> Array:
    """ZH and ZDR as one of Py-ART's corrections leaves them, given the phase without its folds and offset."""
    os.environ["PYART_QUIET"] = "1"
    import pyart

    values = {name: sweeps[0].values.astype(float) for name, sweeps in volume.fields.items()}
    values[PHASE] = (values[PHASE] - 330 + 90) % 360 - 90
    radar = pyart.testing.make_empty_ppi_radar(*values[ZH].shape[::-1], 1)
    radar.range["data"] = volume.fields[ZH][0].range_m
    radar.instrument_parameters = {"frequency": {"data": np.array([volume.frequency_hz])}}
    for name, data in values.items():
        radar.add_field(name, {"data": np.ma.asarray(data)})
    names = {"refl_field": ZH, "zdr_field": ZDR, "phidp_field": PHASE}
    found = getattr(pyart.correct, f"calculate_attenuation_{method}")(radar, fzl=5000, temp_ref="fixed_fzl", **names)
    return np.array([found[2]["data"], found[5]["data"]])


def draw(minutes: pd.DataFrame, drops: Array) -> Figure:
    figure = new_figure(3.7)
    rates, shares, ray = figure.subplots(1, 3)
    for method, colour, marker in (("thesis", RED, "x"), ("gamma", BLUE, "."), ("exact", GREEN, "+")):
        found = retrieve(method, *radar_values(minutes, "S")[:3])  # type: ignore[arg-type]
        rates.loglog(minutes["rain_rate_mm_per_h"], found.rain_rate_mm_per_h, marker, c=colour, ms=4, label=method)
    rates.axline((1, 1), (10, 10), c="0.4", lw=0.6)
    rates.set(title="Rain at S band", xlabel="Measured rate (mm/h)", ylabel="Retrieved rate (mm/h)")
    legend_below(rates, 3)

    zh, zdr = np.linspace(20, 70, 201), np.linspace(-0.5, 4, 181)
    share = retrieve_precipitation(zh, zdr[:, None]).ice_fraction
    figure.colorbar(shares.contourf(zh, zdr, share, np.linspace(0, 1, 11), cmap="Purples"), label="Ice's share of ZH")
    shares.plot(*radar_values(minutes, "S")[:2], ".", c=BLUE, ms=4, label="the measured rain")
    shares.set(title="Warm air, S band, no KDP", xlabel="ZH (dBZ)", ylabel="ZDR (dB)", xlim=(20, 70))
    legend_below(shares)

    volume, truth = attenuated_rays(measured_cell(minutes, drops))
    seen, fixed = (one.fields[ZH][0] for one in (volume, correct_attenuation(volume)))
    for label, values, colour in (
        ("true", truth[0], "k"),
        ("seen", seen.values, RED),
        ("corrected", fixed.values, BLUE),
    ):
        ray.plot(seen.range_m / 1000, values.mean(axis=0), c=colour, lw=1, label=label)
    ray.set(title="That rain along an X-band ray", xlabel="Range (km)", ylabel="ZH (dBZ)")
    legend_below(ray, 3)
    return figure


def main() -> None:
    minutes = pd.read_csv(MEASURED, comment="#")
    drops = rebuilt_drops(minutes)
    write_figure(lambda: styled(lambda: draw(minutes, drops)), ROOT / "docs/images/polarimetry.png")
    print(
        "| Retrieval | Band | Rate | Water | Ice's share | With noise: rate | Water | Ice's share |\n"
        + "|---" * 8
        + "|"
    )
    for method in ("gamma", "thesis", "exact"):
        for band in BANDS:
            rows = (retrieval_errors(minutes, band, method, draws) for draws in (0, 50))
            cells = (f"{100 * rate:.0f} % | {100 * water:.0f} % | {ice:.2f}" for rate, water, ice in rows)
            print(f"| `{method}` | {band} | {' | '.join(cells)} |")

    print("\n| Operator less ARM's: median (median absolute) | ZH (dB) | ZDR (dB) | KDP (%) | Attenuation (%) |")
    print("|---" * 5 + "|")
    for band in BANDS:
        errors = operator_errors(minutes, drops, band) * np.array([[1], [1], [100], [100]])
        cells = (
            f"{np.median(one):+.{n}f} ({np.median(abs(one)):.{n}f})"
            for one, n in zip(errors, (2, 2, 0, 0), strict=True)
        )
        print(f"| {band} | {' | '.join(cells)} |")

    print("\n| Measured rain within the stated error | Rate: 1σ | 2σ | Water: 1σ | 2σ |\n" + "|---" * 5 + "|")
    for band in BANDS:
        print(f"| {band} | {' | '.join(f'{100 * one:.0f} %' for one in rain_coverage(minutes, band))} |")

    print(
        "\n| Mixtures within the stated error | Band | Ice's share: 1σ | 2σ | Rain's rate: 1σ | 2σ |\n"
        + "|---" * 6
        + "|"
    )
    coverage = {(band, wet): mixture_coverage(band, soaking=wet) for band in BANDS for wet in (False, True)}
    for label, wet in (("50 dBZ and more", False), ("50 dBZ and more", True), ("Under 50 dBZ", False)):
        for band in BANDS:
            shares = " | ".join(f"{100 * one:.0f} %" for one in coverage[band, wet][label])
            print(f"| {label}, {'wetter' if wet else 'coated'} stones | {band} | {shares} |")

    print("\n| Error (dB) on X-band rays that lose 15 dB | Cell | ZH: rms | At the end | ZDR: rms | At the end |")
    print("|---" * 6 + "|")
    for cell, values in {"gamma": model_cell(), "measured": measured_cell(minutes, drops)}.items():
        volume, truth = attenuated_rays(values)
        for label, found in {
            "`correct_attenuation`": [correct_attenuation(volume).fields[name][0].values for name in (ZH, ZDR)],
            "Py-ART's `calculate_attenuation_zphi`": by_pyart(volume, "zphi"),
            "Py-ART's `calculate_attenuation_philinear`": by_pyart(volume, "philinear"),
        }.items():
            cells = (f"{np.sqrt(np.mean(one**2)):.2f} | {one[:, -1].mean():+.2f}" for one in found - truth)
            print(f"| {label} | {cell} | {' | '.join(cells)} |")
