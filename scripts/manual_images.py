"""Make the tutorials' screenshots and figures again, in docs/images. It needs the extras app and test, and Chromium."""

import io
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

DOCS = Path(__file__).resolve().parent.parent / "docs"
ADMBPY = [sys.executable, "-m", "admbpy"]
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def save(screenshot: bytes, name: str) -> None:
    picture = Image.open(io.BytesIO(screenshot)).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    picture.save(DOCS / "images" / f"{name}.png", optimize=True)


def save_figure(page: Page, report: Path, caption: str, name: str) -> None:
    page.goto(report.as_uri())
    save(page.get_by_alt_text(caption).screenshot(), name)


def first_goal(page: Page, folder: Path) -> None:
    command = [*ADMBPY, "app", "--no-browser", "--folder", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(next(iter(server.stdout or ())).split()[-1])
            page.set_input_files("input[type=file]", DOCS / "tutorials" / "anvik.csv")
            page.wait_for_url("**/goal")
            page.locator(".scroll").evaluate("box => box.scrollTo(0, box.scrollHeight)")
            save(page.locator(".scroll").screenshot(), "app-table")
            page.get_by_label("Present goal").fill("400,000 to 800,000")
            page.get_by_text("More choices").click()
            page.select_option("#bias_correct", "yes")
            page.get_by_role("button", name="Make the report").click()
            page.wait_for_selector("#trial")
            page.wait_for_load_state()
            save(page.screenshot(), "app-result")
        finally:
            server.terminate()
    save_figure(page, next(folder.rglob("anvik_goal.html")), "Recruits from each brood", "anvik-curve")


def other_tutorials(page: Page, folder: Path) -> None:
    text = (DOCS / "tutorials" / "from-admb.md").read_text(encoding="utf-8")
    for name, content in re.findall(r"ave this as `(.*?)`:\n\n```\w*\n(.*?)```", text, re.DOTALL):
        (folder / name).write_text(content)
    for model in (["ricker.tpl", "-nuts", "-mcseed", "1"], ["kuskokwim_chinook"]):
        subprocess.run([*ADMBPY, "run", *model, "--report"], cwd=folder, check=True, capture_output=True)
    save_figure(page, folder / "ricker.html", "Traces and histograms", "ricker-chain")
    save_figure(
        page, folder / "kuskokwim_chinook.html", "each project is left out", "kuskokwim-leave-one-out"
    )


if __name__ == "__main__":
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        tab = browser.new_page(viewport={"width": 1120, "height": 740}, device_scale_factor=1.5)
        tab.set_default_timeout(300_000)
        first_goal(tab, Path(scratch))
        other_tutorials(tab, Path(scratch))
