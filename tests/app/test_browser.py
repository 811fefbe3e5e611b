"""`admbpy app` as its users meet it: a real server, and Chromium."""

import contextlib
import csv
import http.server
import io
import os
import shutil
import socket
import subprocess
import sys
import threading
import zipfile
from types import SimpleNamespace

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE_MS = 180_000
DROP = """text => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "Anvik broods.csv"));
    document.querySelector("#drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its working, home and temporary folders are all `elsewhere`."""
    home, elsewhere = tmp_path_factory.mktemp("reports"), tmp_path_factory.mktemp("elsewhere")
    places = dict.fromkeys(("HOME", "USERPROFILE", "TMPDIR", "TEMP", "XDG_CACHE_HOME"), str(elsewhere))
    command = [sys.executable, "-m", "admbpy", "app", "--no-browser", "--folder", home]
    with subprocess.Popen(command, cwd=elsewhere, env=os.environ | places, stdout=subprocess.PIPE) as process:
        try:
            address = process.stdout.readline().decode().split()[-1]
            yield SimpleNamespace(address=address, home=home, elsewhere=elsewhere)
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE_MS)
        yield context.new_page()


def test_from_upload_to_download(server, page, broods, assert_repeats, tmp_path_factory):
    from playwright.sync_api import expect

    requested, faults = [], []
    page.on("request", lambda request: requested.append(request.url))
    page.on("pageerror", faults.append)
    page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    page.goto(server.address)

    for content, message in ((b"", "a.csv: the file is empty"), (b"1" * (10 * 2**20 + 1), "limit of 10 MB")):
        file = tmp_path_factory.mktemp("bad") / "a.csv"
        file.write_bytes(content)
        page.set_input_files("input[type=file]", file)
        expect(page.locator("#refusal")).to_contain_text(message)
        page.wait_for_load_state()

    page.evaluate(DROP, broods)
    expect(page.locator("#reading")).to_contain_text("22 of its 23 rows in use")
    page.wait_for_load_state()
    page.get_by_label("What females holds").select_option(label="spawners")
    expect(page.locator("thead .unused")).to_contain_text("spawners")
    page.check("#leave_out-1981")
    expect(page.locator("#reading")).to_contain_text("21 of its 23 rows in use")
    page.get_by_label("Present goal").fill("200,000 to 400,000")
    page.get_by_label("Title of the report").fill("Females & <males>")
    page.get_by_role("button", name="Make the report").click()

    expect(page.frame_locator("iframe").locator("h1")).to_have_text("Females & <males>")
    page.wait_for_load_state()
    shown = page.inner_text("#command")
    assert "--spawners=females --leave-out=1981 --goal=200000-400000" in shown
    with page.expect_download() as download:
        page.get_by_role("link", name="Everything, as a zip file").click()
    assert_repeats(shown, download.value.path(), ["Anvik_broods.csv"])

    with zipfile.ZipFile(download.value.path()) as files:
        profiles = list(csv.reader(io.TextIOWrapper(files.open("Anvik_broods_goal_tables/profiles.csv"))))
    escapement, chance = map(float, max(profiles[1:], key=lambda row: float(row[1]))[:2])
    at_lower_bound = page.locator("#chances tbody td").first
    expect(at_lower_bound).not_to_have_text(f"{chance:.0%}")
    page.get_by_label("Lower bound", exact=True).fill(f"{escapement:.0f}")
    expect(at_lower_bound).to_have_text(f"{chance:.0%}")
    page.get_by_label("Slider for the lower bound").press("Home")
    expect(at_lower_bound).to_have_text("0%")

    assert faults == [] and all(url.startswith((server.address, "data:")) for url in requested)
    assert list(server.elsewhere.iterdir()) == []


class OtherSite(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(
            b'<form method="post"><button name="example" value="anvik_chum.csv">Go</button></form>'
        )


@contextlib.contextmanager
def other_site():
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{site.server_port}/"
        site.shutdown()


def test_another_site_in_the_same_browser_is_refused(server, page):
    before, errors = set(server.home.iterdir()), []
    page.on("console", lambda message: errors.append(message.text))
    with other_site() as address:
        page.goto(address)
        page.evaluate(
            "address => new Promise(done => { new WebSocket(address).onclose = done; })",
            server.address.replace("http", "ws"),
        )
        page.evaluate("address => { document.forms[0].action = address; }", f"{server.address}tables")
        with page.expect_response(f"{server.address}tables") as response:
            page.click("button")
    assert response.value.status == 403 and set(server.home.iterdir()) == before
    assert any("WebSocket" in error and "403" in error for error in errors)


def test_it_listens_on_loopback_alone(server):
    assert server.address.startswith("http://127.0.0.1:")  # as its socket reports


def test_a_port_in_use_is_explained(command, monkeypatch):
    monkeypatch.setattr("admbpy.app.server._keep_files_in", lambda folder: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = command("app", "--no-browser", "--folder", ".", "--port", taken.getsockname()[1])
    assert outcome.code == 1 and "leave out --port" in outcome.err
