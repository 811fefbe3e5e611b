"""`python -m admbpy COMMAND`, the same as `admbpy COMMAND`."""

import sys

from admbpy.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
