from dataclasses import replace

from gustfront.radar import synthetic_volume


def test_a_volume_and_a_sweep_print_a_summary():
    volume = synthetic_volume()
    sweeps = volume.sweeps("reflectivity")
    assert repr(sweeps[0]).startswith("<Sweep at 0.5°: 360 rays by 180 gates to 45 km, ")
    assert repr(volume).splitlines()[:3] == [
        "<Volume 'synthetic supercell' at 2000-01-01T00:00:00>",
        "  latitude 35.0000°, longitude -97.0000°, altitude 350 m, band S",
        "  reflectivity: 16 sweeps from 0.5° to 30°",
    ]
    odd = repr(replace(volume, fields={"velocity": ()}, rhis={"reflectivity": sweeps[:2]}, notes=("a note",) * 500))
    assert "velocity: 0 sweeps\n  reflectivity: 2 RHIs from 0.5° to 0.9°" in odd
    assert len(odd) < 500
