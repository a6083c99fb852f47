"""Where the air in a box came from: parcels that go back through the winds of every step of the cloud model."""

from gustfront.models.cloud.parcels.box import ParcelBox
from gustfront.models.cloud.parcels.descent import parcel_descent
from gustfront.models.cloud.parcels.tracing import trace_parcels

__all__ = ["ParcelBox", "parcel_descent", "trace_parcels"]
