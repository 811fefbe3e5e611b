import pytest

from admbpy.report import page


@pytest.fixture(autouse=True)
def small_pictures(monkeypatch):
    """Drawing for print takes most of a report's time."""
    monkeypatch.setattr(page, "_PRINT_DPI", 20)
