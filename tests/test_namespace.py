"""What a notebook finds in the package's own namespace."""

import pydoc
import subprocess
import sys

import gustfront
from gustfront.output import figures


def test_names_complete_without_loading_numpy():
    code = "import sys, gustfront; print(*dir(gustfront)); assert 'numpy' not in sys.modules"
    names = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert [name for name in names if name.startswith("r")] == ["radar", "read_sounding", "retrieval", "run"]


def test_help_shows_the_functions():
    text = pydoc.plain(pydoc.render_doc(gustfront))
    assert [name for name in ("run", "plot", "read_sounding", "open_result") if f"\n    {name}(" not in text] == []
    assert gustfront.plot is figures.plot
