"""The commit of this build. Meson fills it in, or else git as it makes an archive (see .gitattributes)."""

_FILLED_IN = "$Format:%h$"
COMMIT = "unknown" if _FILLED_IN.startswith("$") else _FILLED_IN
