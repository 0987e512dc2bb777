"""`python -m symunc`."""

import sys

from symunc.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
