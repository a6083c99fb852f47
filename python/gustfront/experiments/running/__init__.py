"""What the kinds share as they run: streamed output, series of volumes, parcels and provenance."""
