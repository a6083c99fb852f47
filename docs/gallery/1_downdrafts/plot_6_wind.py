"""
A downburst in wind
===================

Where do the gusts fall when the storm moves, and what would a station record as the outflow passes?
"""

import gustfront
from gustfront.output.figures import save_figure

result = gustfront.run("downburst_in_wind")
save_figure(result, "wind.png")

# %%
# The outflow at four times. A name that ends in ``.gif`` would animate them all.
save_figure(result, "times.png", view="times")
