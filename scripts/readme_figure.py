"""Draw the standard figures of the examples that the pages show, in few colours to keep the files small."""

import io
from pathlib import Path

from PIL import Image

import gustfront
from gustfront.output.figures import plot

EXAMPLES = ("gust_front", "supercell_map", "srivastava_sweep")


def main() -> None:
    for name in EXAMPLES:
        plot(gustfront.run(name)).savefig(buffer := io.BytesIO(), format="png", dpi=110)
        image = Image.open(buffer).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        image.save(Path(__file__).resolve().parents[1] / f"docs/images/{name}.png", optimize=True)


if __name__ == "__main__":
    main()
