"""Start-up, as whole processes."""

import compileall
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from harness import Ratio

CYLINDER = ["V = pi*L*(D/2)^2", "L=0.65+-0.0054", "D=1.4+-0.0054", "--rho", "L,D=0.849"]


def python(clock, *arguments):
    # pip has compiled SymPy to bytecode. It does the same for symunc, but not in an editable install.
    compileall.compile_dir(Path(find_spec("symunc").origin).parent, quiet=1)
    with clock:
        # -P keeps a clone's own folder from standing in for the installed package.
        subprocess.run([sys.executable, "-P", *arguments], check=True, capture_output=True)


def import_sympy(clock):
    python(clock, "-c", "import sympy")


def import_symunc(clock):
    python(clock, "-c", "import symunc")


def import_engine(clock):
    # The bare import loads names only on first use, so this is the figure that a user feels.
    python(clock, "-c", "from symunc import Model, gum, series, taylor")


def run_cylinder(clock):
    python(clock, "-m", "symunc", "run", *CYLINDER)


BENCHMARKS = [
    Ratio("`import symunc`", import_symunc, import_sympy, "`import sympy`", 1 / 1.2),
    Ratio(
        "Import `Model`, `gum`, `taylor` and `series`", import_engine, import_sympy, "`import sympy`", 1 / 1.2
    ),
    Ratio("`symunc run` on the cylinder", run_cylinder, import_sympy, "`import sympy`", 1 / 1.6),
]
