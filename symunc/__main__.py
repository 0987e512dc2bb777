"""`python -m symunc`."""

import sys

from symunc.cli.main import script

if __name__ == "__main__":
    sys.exit(script())
