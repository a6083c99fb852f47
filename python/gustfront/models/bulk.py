"""Another path to the names of :mod:`gustfront.microphysics.bulk`."""

from gustfront.microphysics.bulk import *  # noqa: F403
from gustfront.microphysics.bulk import __all__ as __all__
