"""Any river's run reconstruction, from a table that describes it. See docs/any-river.md."""

from admbpy.reconstruction.page import write_report
from admbpy.reconstruction.result import Reconstruction, describe, reconstruct

__all__ = ["Reconstruction", "describe", "reconstruct", "write_report"]
