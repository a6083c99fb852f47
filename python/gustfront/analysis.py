"""Another path to the names of :mod:`gustfront.gridding` and :mod:`gustfront.diagnostics`."""

from gustfront.diagnostics import *  # noqa: F403
from gustfront.gridding import *  # noqa: F403
