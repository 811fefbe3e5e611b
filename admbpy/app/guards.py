"""Who may use the page: a browser on this computer, from the page itself."""

from flask import Response, abort, request

LOOPBACK = "127.0.0.1"

_OWN_POLICY = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
# A report holds its own styles and pictures, runs nothing, and is shown in a frame of the page.
REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'self'"


def refuse_other_sites() -> None:
    """Any site that is open in the same browser can send requests to loopback, but cannot disguise them.

    One that points its own name at this computer gives itself away by Host, and any other by Origin or
    Sec-Fetch-Site. The page has no use for a WebSocket, to which browsers do not apply their own rules.
    """
    headers, port = request.headers, request.environ["SERVER_PORT"]
    host = headers.get("Host", "")
    if (
        host not in (f"{LOOPBACK}:{port}", f"localhost:{port}")
        or headers.get("Origin", f"http://{host}") != f"http://{host}"
        or headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        or "Upgrade" in headers
    ):
        abort(403, f"admbpy answers only its own page. Type {LOOPBACK}:{port} in the browser's address bar.")


def restrict(response: Response) -> Response:
    """Have the browser load nothing from elsewhere, and let no other site frame or embed a response."""
    response.headers.setdefault("Content-Security-Policy", _OWN_POLICY)
    response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Cache-Control"] = "no-store"
    return response
