"""AD Model Builder in Python."""

from pathlib import Path

__version__ = "0.1.0"

# In a checkout, `templates` and `reference_outputs` stand beside the package that they install into.
_checkout = Path(__file__).parent.parent
if (_checkout / "setup.cfg").is_file() and (_checkout / "templates").is_dir():
    __path__.append(str(_checkout))
