"""The page's addresses: choose a table, check how it was read, wait, and take the report."""

import contextlib
import mimetypes
import secrets
import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path

from flask import Blueprint, Flask, abort, current_app, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

import admbpy
from admbpy import goal, reconstruction
from admbpy.app import goals, guards, rivers
from admbpy.app.answers import Answers
from admbpy.app.jobs import Job, Outcome
from admbpy.app.trial import Trial
from admbpy.app.uploads import EXAMPLES, SUFFIXES, Upload
from admbpy.errors import InputError
from admbpy.report.page import command_line, format_number
from admbpy.tables.sheets import MAX_BYTES
from admbpy.tables.years import column_letters

LARGEST_REQUEST = MAX_BYTES + 2**16  # a file comes in a wrapping

_KINDS = {"goal": goals, "reconstruction": rivers}
_KIND = f"<any({', '.join(_KINDS)}):kind>"
_TOO_LARGE = (
    f"That file is over the limit of {MAX_BYTES // 2**20} MB. Copy the table into a workbook of its own."
)

pages = Blueprint("pages", __name__)


@dataclass
class _Work:
    folder: Path
    uploads: dict[str, Upload] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)


def create_app(folder: Path) -> Flask:
    """The page, which keeps tables and reports in `folder`."""
    # Windows takes these from its registry, where they are often wrong, and the browser then ignores the file.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app = Flask(__name__, template_folder="pages")
    app.config.update(MAX_CONTENT_LENGTH=LARGEST_REQUEST, WORK=_Work(folder.resolve()))
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.filters.update(number=format_number, command_line=command_line, letters=column_letters)
    app.jinja_env.globals.update(version=admbpy.__version__, kinds=_KINDS, goal=goal)
    app.before_request(guards.refuse_other_sites)
    app.after_request(guards.restrict)
    app.register_blueprint(pages)
    return app


def _work() -> _Work:
    work: _Work = current_app.config["WORK"]
    return work


def _answers() -> Answers:
    return Answers([*request.args.items(multi=True), *request.form.items(multi=True)])


def _upload(key: str) -> Upload:
    return _work().uploads.get(key) or abort(404)


def _job(key: str) -> Job:
    return _work().jobs.get(key) or abort(404)


def _finished(key: str) -> tuple[Job, Outcome]:
    job = _job(key)
    return job, job.outcome or abort(404)


@pages.get("/")
def start(error: str = "") -> str:
    return render_template(
        "start.html",
        error=error,
        work=_work(),
        examples=EXAMPLES,
        suffixes=SUFFIXES,
        largest=MAX_BYTES,
        too_large=_TOO_LARGE,
    )


@pages.post("/tables")
def receive() -> ResponseReturnValue:
    if (name := request.form.get("example", "")) in EXAMPLES:
        upload = _keep(name, EXAMPLES[name].content)
    elif file := request.files.get("table"):
        upload = _keep(file.filename or "", file.read())
    else:
        raise InputError("Choose a file first.")
    return redirect(url_for(".check", key=upload.key, kind=_likely_kind(upload)), 303)


def _likely_kind(upload: Upload) -> str:
    with contextlib.suppress(InputError):
        if goal.read(upload.path).stocks[0].layout != "escapement only":
            return "goal"
    with contextlib.suppress(InputError):
        if sum(reconstruction.describe(upload.path)["kind"] != "harvest") > 1:
            return "reconstruction"
    return "goal"


def _keep(name: str, content: bytes) -> Upload:
    upload = Upload.save(_work().folder, name, content)
    _work().uploads[upload.key] = upload
    return upload


@pages.get(f"/tables/<key>/{_KIND}")
def check(key: str, kind: str) -> str:
    return _table_page(_upload(key), kind, _answers())


def _table_page(upload: Upload, kind: str, answers: Answers, error: str = "") -> str:
    preview = _KINDS[kind].preview(upload, answers)
    return render_template(
        f"{kind}.html", upload=upload, kind=kind, answers=answers, preview=preview, error=error
    )


@pages.post(f"/tables/<key>/{_KIND}")
def analyse(key: str, kind: str) -> ResponseReturnValue:
    upload, answers, job_key = _upload(key), _answers(), secrets.token_urlsafe(9)
    try:
        _work().jobs[job_key] = Job(upload, kind, answers, _KINDS[kind].plan(upload, answers))
    except InputError as error:
        return _table_page(upload, kind, answers, upload.shorten(error)), 422
    return redirect(url_for(".result", key=job_key), 303)


@pages.get("/results/<key>")
def result(key: str) -> str:
    job = _job(key)
    if job.error:
        return _table_page(job.upload, job.kind, job.answers, job.error)
    if not job.outcome:
        return render_template("waiting.html", job=job, key=key)
    analyses = job.outcome.analyses
    return render_template(
        "result.html",
        job=job,
        key=key,
        trial=Trial.of(analyses[0], Answers()) if analyses else None,
        program="" if shutil.which("admbpy") else command_line([sys.executable, "-m", "admbpy"]),
    )


@pages.get("/results/<key>/progress")
def progress(key: str) -> ResponseReturnValue:
    job = _job(key)
    return {"done": job.share_done, "finished": job.is_finished}


@pages.post("/results/<key>/stop")
def stop(key: str) -> ResponseReturnValue:
    job = _job(key)
    job.stop()
    return redirect(f"{url_for('.check', key=job.upload.key, kind=job.kind)}?{job.answers.query}", 303)


@pages.get("/results/<key>/chances")
def chances(key: str) -> ResponseReturnValue:
    job, outcome = _finished(key)
    try:
        stock = _answers().whole("stock") or 0
        if stock not in range(len(outcome.analyses)):
            abort(404)
        return render_template("chances.html", job=job, trial=Trial.of(outcome.analyses[stock], _answers()))
    except InputError as error:
        return render_template("chances.html", trial=None, error=str(error)), 422


@pages.get("/results/<key>/files/<path:name>")
def file(key: str, name: str) -> ResponseReturnValue:
    job, outcome = _finished(key)
    if name not in job.files():
        abort(404)
    is_shown = Path(name) in (outcome.page, *outcome.stock_pages.values()) and "save" not in request.args
    response = send_file(job.folder / name, as_attachment=not is_shown)
    response.headers["Content-Security-Policy"] = guards.REPORT_POLICY
    return response


@pages.get("/results/<key>/archive")
def archive(key: str) -> ResponseReturnValue:
    job, outcome = _finished(key)
    return send_file(job.archive(), as_attachment=True, download_name=f"{outcome.page.stem}.zip")


@pages.post("/results/<key>/goal")
def go_on_to_goal(key: str) -> ResponseReturnValue:
    job = _job(key)
    table = job.folder / (job.runs_with_ages or abort(404))
    upload = _keep(table.name, table.read_bytes())
    return redirect(url_for(".check", key=upload.key, kind="goal", model="state-space"), 303)


@pages.errorhandler(InputError)
def _refuse_file(error: InputError) -> ResponseReturnValue:
    return start(str(error)), 422


@pages.errorhandler(RequestEntityTooLarge)
def _refuse_size(_: RequestEntityTooLarge) -> ResponseReturnValue:
    return start(_TOO_LARGE), 413


@pages.app_errorhandler(404)
def _not_found(_: HTTPException) -> ResponseReturnValue:
    return start("That page is not here. If admbpy was started again, give it your table again."), 404


@pages.app_errorhandler(500)
def _fault(_: HTTPException) -> ResponseReturnValue:
    return start("This is a fault in admbpy. The window that admbpy runs in has the details."), 500
