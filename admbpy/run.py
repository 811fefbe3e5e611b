"""`python -m admbpy.run MODEL [flags]`, the same as `admbpy run MODEL [flags]`."""

import sys

from admbpy.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
