"""From radar files and objects to volumes."""
