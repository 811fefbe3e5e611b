"""Stands for the `reference_outputs` folder in a checkout. An installation has that folder here, and it comes first."""

import sys
from importlib import util
from pathlib import Path

_package = util.spec_from_file_location(
    __name__, Path(__file__).parents[1] / "reference_outputs" / "__init__.py"
)
assert _package is not None
sys.modules[__name__] = util.module_from_spec(_package)
