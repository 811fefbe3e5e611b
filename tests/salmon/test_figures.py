import subprocess
import sys

import matplotlib
import numpy as np
import pytest

from admbpy import salmon
from admbpy.report import spawner_recruit_figures as figures
from admbpy.report import style

CONVENTIONS = salmon.Conventions(s_msy="hilborn", bias_corrected=True)


def test_names_are_drawn_as_written_whatever_the_settings():
    name = r"_$\frac{5$ weir"  # not valid mathtext, and hidden from legends by default
    with matplotlib.rc_context({"text.usetex": True}):
        before = dict(matplotlib.rcParams)
        figure, (axes,) = style.new_figure()
        axes.bar([name], [1], label=name)
        style.title(axes, name, name)
        style.legend(axes)
        assert style.render(figure, "svg").decode().count(name) == 4
        assert dict(matplotlib.rcParams) == before


def test_figures_need_no_pyplot():
    code = "import sys, admbpy.report.spawner_recruit_figures; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("scale", [1e-4, 1, 30])
def test_ticks_are_whole_fish_and_do_not_overlap(anvik, scale):
    fit = salmon.fit_ricker(scale * anvik.spawners, scale * anvik.recruits, anvik.brood_year)
    figure = figures.curve_figure(fit.curve, CONVENTIONS, fit.spawners, fit.recruits, fit.years)
    assert str(CONVENTIONS) in [text.get_text() for text in figure.axes[0].texts]
    for drawn, axes in ((figure, 0), (figures.residual_figure(fit), 1)):
        drawn.draw_without_rendering()
        low, high = drawn.axes[axes].get_xlim()
        labels = [t for t in drawn.axes[axes].get_xticklabels() if low <= t.get_position()[0] <= high]
        assert len(labels) >= 2
        assert [t.get_text() for t in labels] == [f"{t.get_position()[0]:,.0f}" for t in labels]
        assert all(
            t.get_window_extent().count_overlaps([u.get_window_extent() for u in labels]) == 1 for t in labels
        )


def test_a_stock_with_no_s_msy_still_gets_its_figures():
    spawners = np.array([100.0, 200, 300, 400, 500])
    fit = salmon.fit_ricker(spawners, spawners**1.2)
    draws = salmon.bootstrap(fit, 50)
    for draw in (figures.curve_figure, figures.yield_figure):
        figure = draw(draws, CONVENTIONS, fit.spawners, fit.recruits, goal=salmon.GoalRange(200, np.inf))
        labels = [text.get_text() for text in figure.legends[0].get_texts()]
        assert "Range: 200 or more" in labels
        assert not any("S_msy" in label for label in labels)


def test_a_figure_is_the_same_on_every_run(anvik):
    first, second = (
        style.render(figures.risk_figure(salmon.risk_analysis(anvik.spawners)), "svg") for _ in "12"
    )
    assert first == second
