"""The ``gustfront`` command: parse the arguments, call the command, and report its errors."""

import argparse
import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import gustfront
from gustfront._io.progress import cleared
from gustfront.cli import commands
from gustfront.errors import GustfrontError, GustfrontWarning, InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        print(f"gustfront {gustfront.__version__}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gustfront",
        description=gustfront.__doc__,
        epilog="Exit status: 0 success; 1 a failed run or a comparison out of tolerance; 2 bad input.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str) -> argparse.ArgumentParser:
        function = getattr(commands, name)
        subparser = subparsers.add_parser(name, help=function.__doc__, description=function.__doc__)
        subparser.set_defaults(command=function)
        return subparser

    run, check = command("run"), command("check")
    for subparser in (run, check):
        subparser.add_argument("namelist", metavar="FILE.nml", help="a namelist, an example's name or a result")
        subparser.add_argument(
            "--set", dest="overrides", action="append", default=[], metavar="GROUP.KEY=VALUE",
            help="override a key, in namelist syntax; an empty value restores the default",
        )  # fmt: skip
    run.add_argument("-o", "--output", metavar="OUT.nc", help="default: the namelist's name, in this folder")
    run.add_argument("--plot", dest="with_figure", action="store_true", help="also draw OUT.png")
    run.add_argument("--resume", action="store_true", help="continue a stopped run of the cloud model, or an ensemble")
    run.add_argument("--text", metavar="OUT.txt", help="also write a downdraft's profiles as fixed-width text")

    plot = command("plot")
    plot.add_argument("result", metavar="OUT.nc")
    plot.add_argument("-o", "--output", metavar="FIG.png", help="PNG, PDF, SVG, or GIF to animate; default: OUT.png")
    plot.add_argument("--time", type=float, metavar="SECONDS", help="draw only the output nearest this time")
    plot.add_argument("--minus", metavar="OTHER.nc", help="subtract another squall line, into OUT_minus_OTHER.png")
    plot.add_argument(
        "--view", metavar="NAME",
        help="draw swaths, times, parcels, trajectories, particles, fluxes, density_current or sensitivity, "
        "into OUT_NAME.png",
    )  # fmt: skip
    plot.add_argument("--beside", nargs="+", default=[], metavar="OTHER.nc", help="the experiments of sensitivity")

    compare = command("compare")
    compare.add_argument("result", metavar="OUT.nc")
    compare.add_argument("reference", metavar="REFERENCE", help="netCDF, a GrADS descriptor, a table or a printout")
    compare.add_argument(
        "--tolerance", dest="tolerances", action="append", default=[], metavar="NAME=VALUE",
        help="largest allowed difference, in the result's units",
    )  # fmt: skip
    compare.add_argument(
        "--column", dest="columns", action="append", default=[], metavar="COLUMN=NAME[:UNIT]",
        help="the variable that a column of the reference holds",
    )  # fmt: skip
    compare.add_argument("--variables", nargs="+", metavar="NAME", help="compare only these")
    compare.add_argument("--time", type=float, metavar="SECONDS", help="compare this time instead of the mean")
    compare.add_argument(
        "--min-coverage", type=float, default=0.5, metavar="SHARE",
        help="fail unless more than this share of the reference lies within the result's range; default: 0.5",
    )  # fmt: skip
    compare.add_argument(
        "--plot", dest="figure", nargs="?", const="", metavar="FIG.png",
        help="draw both runs and their difference; default: OUT_compare.png",
    )  # fmt: skip

    scan = command("scan")
    scan.argument_default = argparse.SUPPRESS  # so that the function's defaults hold
    scan.add_argument("result", metavar="OUT.nc", help="a storm, downburst, squall line or assimilation")
    scan.add_argument(
        "--radar", type=float, nargs=2, required=True, metavar=("X_KM", "Y_KM"),
        help="its place, east and north of the result's origin on the ground",
    )  # fmt: skip
    scan.add_argument("-o", "--output", default=None, metavar="FILE", help="default: OUT_scan.nc")
    scan.add_argument("--band", choices=("S", "C", "X"), help="default: S")
    scan.add_argument(
        "--tilts", dest="tilts_deg", type=float, nargs="+", metavar="DEG", help="default: 16, from 0.5 to 30"
    )
    scan.add_argument(
        "--centre", dest="centre_deg", type=float, nargs=2, metavar=("LATITUDE", "LONGITUDE"),
        help="of the origin; default: the result's own, or 35 -97",
    )  # fmt: skip
    for flag, name, metavar, text in (
        ("--time", "time_s", "SECONDS", "the output to scan; default: the last"),
        ("--gate", "gate_m", "METRES", "the gates' spacing; default: 250"),
        ("--duration", "duration_s", "SECONDS", "of the scan; default: 240"),
        ("--weakest", "weakest_dbz", "DBZ", "the weakest echo that is measured; default: 5"),
        ("--nyquist", "nyquist_m_s", "M_PER_S", "fold the velocities at this speed"),
    ):
        scan.add_argument(flag, dest=name, type=float, metavar=metavar, help=text)
    scan.add_argument("--beam-width", type=float, default=1.0, metavar="DEG", help="0 for thin beams; default: 1")
    scan.add_argument(
        "--noise", type=float, nargs="?", const=1.0, metavar="FACTOR",
        help="add random errors of 1 dB, 1 m/s, 0.2 dB of ZDR and 0.3 deg/km of KDP, times this factor",
    )  # fmt: skip
    scan.add_argument("--seed", type=int, help="of the noise; default: 0")

    sounding = command("sounding")
    sounding.add_argument("file", metavar="FILE")
    sounding.add_argument("--index", type=int, help="which of several soundings, counted from 0")
    sounding.add_argument(
        "--column", dest="columns", action="append", default=[], metavar="COLUMN=NAME[:UNIT]",
        help="what a column holds, as in p=pressure:hPa",
    )  # fmt: skip

    downburst = command("downburst")
    downburst.add_argument("file", metavar="SOUNDING")
    downburst.add_argument("--index", type=int, help="which of several soundings, counted from 0")
    downburst.add_argument("--plot", dest="with_figure", action="store_true", help="also draw SOUNDING_downburst.png")
    downburst.add_argument("-o", "--output", metavar="FIG.png", help="draw the figure into this file")

    examples = command("examples")
    examples.add_argument("folder", nargs="?", metavar="DIR", help="copy the examples and their data there")
    examples.add_argument("--all", dest="every", action="store_true", help="list each row of the thesis' tables too")
    return parser


def _report(level: str, message: object) -> None:
    text = "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in str(message))
    with cleared():
        print(f"gustfront: {level}: {text}", file=sys.stderr)


def _collect_garbage_seldom() -> None:
    """In a short command, searching all that the imports made, as they go and again at the exit, takes a tenth."""
    gc.set_threshold(*gc.get_threshold()[:2], 200)
    atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if argv is None:
        _collect_garbage_seldom()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = vars(_parser().parse_args(argv))
    del arguments["version"]
    with warnings.catch_warnings():
        warnings.simplefilter("default", GustfrontWarning)
        warnings.showwarning = lambda message, *_: _report("warning", message)
        try:
            status: int = arguments.pop("command")(**arguments)
            sys.stdout.flush()
        except BrokenPipeError:  # as in gustfront sounding FILE | head
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except (GustfrontError, OSError, MemoryError) as error:
            _report("error", str(error) or "out of memory")
            return 2 if isinstance(error, InputError) else 1
        except KeyboardInterrupt as stop:
            _report("interrupted", str(stop) or "nothing was written")
            return 130
    return status
