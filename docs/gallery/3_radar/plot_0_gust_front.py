"""
A storm's cold pool and gusts
=============================

What cold pool and gusts lie under a storm's echo? The cloud model is held to the volumes of two radars, which here scan
a simulated supercell, and then runs on freely. The last panels say how well it foresaw each volume.
"""

import gustfront
from gustfront.output.figures import save_figure

result = gustfront.run("gust_front")
save_figure(result, "gust_front.png")

# %%
# The same through time.
save_figure(result, "gust_front.gif")
