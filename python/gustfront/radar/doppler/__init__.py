"""Radial velocities: dealiasing, and a wind profile from one radar."""
