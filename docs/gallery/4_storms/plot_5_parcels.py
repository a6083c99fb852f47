"""
Where the air under the hook came from
======================================

From what height does the air behind a supercell's updraft come, and what pushes it down? Parcels that end in a box
near the ground are followed back through the model's own winds.
"""

import gustfront
from gustfront.output.figures import save_figure

result = gustfront.run("supercell_parcels")
save_figure(result, "parcels.png", view="parcels")
