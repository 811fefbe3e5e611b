"""A report in a real browser, alone in its folder, at desktop and phone width."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
WIDTHS = (1200, 360)
TITLE = "Anvik <img src=x> & <b>$chum$</b>"

# The page allows no script, so one that frames it takes the measurements.
PROBE = """<script>
onload = () => {
  const seen = [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, root = page.documentElement;
    return {
      title: page.querySelector("h1").textContent,
      overflow: root.scrollWidth - root.clientWidth,
      figures: [...page.images].map(image => image.naturalWidth > 0 && image.width > 300),
      fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
      headline: page.querySelector(".headlines .value").innerText,
      styled: frame.contentWindow.getComputedStyle(page.querySelector(".headlines")).display,
    };
  });
  document.body.innerHTML = "<pre></pre>";
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")
def test_the_goal_report_in_chromium(command, folder, reference):
    table = reference / "anvik_chum/published_table10_brood.csv"
    assert command("goal", table, "--bias-correct", "--report", "--title", TITLE).code == 0
    alone = folder / "alone"
    alone.mkdir()
    shutil.copy(folder / f"{table.stem}_goal.html", alone / "page.html")
    frames = "".join(f'<iframe src="page.html" width="{width}" height="800"></iframe>' for width in WIDTHS)
    (alone / "probe.html").write_text(f"<!DOCTYPE html>{PROBE}<body>{frames}")

    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    arguments = [*(f"--{flag}" for flag in flags.split()), f"--user-data-dir={folder / 'profile'}"]
    shown = subprocess.run(
        [CHROMIUM, *arguments, (alone / "probe.html").as_uri()], capture_output=True, check=True, timeout=120
    )
    seen = json.loads(
        html.unescape(re.search("<pre>(.*)</pre>", shown.stdout.decode().split("</script>")[1])[1])
    )
    expected = {"overflow": 0, "figures": [True] * 6, "fetched": 0, "headline": "517,828", "styled": "grid"}
    assert seen == [{"title": TITLE, **expected}] * len(WIDTHS)
