"""Redraw docs/images/kuskokwim-run.png, the first figure of `kuskokwim_chinook --report`."""

import io
from pathlib import Path

from PIL import Image

import admbpy
from admbpy.report import style
from admbpy.report.assessment.figures import series_figure
from admbpy.stocks.assessment import Assessment, Goals
from admbpy.stocks.labels import Labels
from admbpy.templates.kuskokwim_chinook import table
from admbpy.templates.kuskokwim_chinook.assessment import Kuskokwim

TARGET = Path(__file__).resolve().parent.parent / "docs" / "images" / "kuskokwim-run.png"


def main() -> None:
    stock, river = table.build(), Kuskokwim()
    fit = admbpy.fit("kuskokwim_chinook", stock.data)
    figure = series_figure(Assessment.of(river, fit, Labels.of(stock), Goals.of(river)))
    figure.suptitle(river.title, fontweight="bold")
    image = Image.open(io.BytesIO(style.render(figure))).convert("RGB")
    TARGET.parent.mkdir(exist_ok=True)
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(TARGET, optimize=True)  # a third of the size
    print(f"Wrote {TARGET} ({TARGET.stat().st_size / 1000:.0f} kB)")


if __name__ == "__main__":
    main()
