"""
A supercell
===========

How does a storm split in a wind that turns with height? The grid follows the right mover, whose echo wraps around its
updraft. The cells are coarse, so that it takes seconds.
"""

import gustfront
from gustfront.output.figures import save_figure

result = gustfront.run("supercell")
save_figure(result, "supercell.png")

# %%
# Four times side by side. A name that ends in ``.gif`` would animate them all.
save_figure(result, "times.png", view="times")
