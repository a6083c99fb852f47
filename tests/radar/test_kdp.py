from dataclasses import replace

import numpy as np
import pytest

from gustfront.radar import Sweep, estimate_kdp, read_volume
from gustfront.radar.quality.kdp import unfold_phase

RANGE = 125 + 250.0 * np.arange(400)
KDP = 4 * np.exp(-(((RANGE - 50e3) / 20e3) ** 2))
PHASE = 2 * 0.25 * (np.cumsum(KDP) - KDP / 2)  # rises by 283°


def sweep(values):
    rays = np.arange(200.0)
    return Sweep(0.5, rays, 0 * rays, rays, RANGE, np.float32(values + np.zeros((200, 400))))


@pytest.mark.parametrize(("period", "offset"), [(360, 60), (360, 355), (180, 170)])
def test_folded_profile(period, offset):
    folded = sweep((PHASE + offset) % period)
    np.testing.assert_allclose(estimate_kdp(folded, sweep(45)).values[0, 2:-2], KDP[2:-2], atol=0.01)
    unfolded = unfold_phase(np.float64(folded.values), np.isfinite(folded.values), 4)
    np.testing.assert_allclose(unfolded[0], PHASE, atol=0.1)


def test_noise_spikes_and_gaps():
    random = np.random.default_rng(0)
    phase = PHASE + 300 + random.normal(0, 3, (200, 400))
    phase[:, 150] += 170
    phase[:, 220:240] = np.nan
    light, heavy = (estimate_kdp(sweep(phase % 360), sweep(zh)).values - KDP for zh in (30, 50))
    assert np.isnan(light[:, 220:240]).all()
    assert np.isfinite(light[:, 151:210]).all()
    assert abs(np.nanmean(heavy)) < 0.005
    # The standard error of a least-squares line through n gates: sigma / (2 dr) * sqrt(12 / (n^3 - n)).
    assert np.nanstd(heavy) < 6 * np.sqrt(12 / (9**3 - 9))
    assert np.nanstd(light) < 6 * np.sqrt(12 / (25**3 - 25))


def test_no_kdp_without_precipitation():
    assert np.isnan(estimate_kdp(sweep(PHASE), sweep(5)).values).all()
    assert np.isnan(estimate_kdp(sweep(PHASE), sweep(45), sweep(0.6)).values).all()
    noise = sweep(np.random.default_rng(0).uniform(0, 360, (200, 400)))
    assert np.isfinite(estimate_kdp(noise).values).mean() < 0.001


def test_agrees_with_the_signal_processor(shared):
    name = "specific_differential_phase"
    volume = read_volume(shared / "data/radar/cor-main131125105503.RAW2049")
    without = replace(volume, fields={key: sweeps[:1] for key, sweeps in volume.fields.items() if key != name})
    estimated = read_volume(without, fields=[name])
    assert "KDP estimated from the differential phase" in estimated.notes
    ours, theirs = estimated.fields[name][0].values, volume.fields[name][0].values
    rain = np.isfinite(ours + theirs) & (volume.fields["reflectivity"][0].values > 35)
    assert rain.sum() > 3000
    assert np.corrcoef(ours[rain], theirs[rain])[0, 1] > 0.9
    assert ours[rain].mean() == pytest.approx(theirs[rain].mean(), rel=0.15)
