"""Screening, KDP, and the corrections of attenuation and bias."""
