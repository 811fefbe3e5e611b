"""Serving the page to this computer alone."""

import os
import socket
import tempfile
from pathlib import Path

from waitress.server import create_server

from admbpy.errors import InputError
from admbpy.files.writing import writing


class Server:
    """It listens from the moment that it is made. Port 0 is any that is free."""

    def __init__(self, folder: Path, port: int = 0) -> None:
        _keep_files_in(folder)
        # Matplotlib chooses its folder when it is imported.
        from admbpy.app.guards import LOOPBACK
        from admbpy.app.routes import LARGEST_REQUEST, create_app

        try:
            listener = socket.create_server((LOOPBACK, port))
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise InputError(
                f"port {port} cannot be used ({cause}); leave out --port to take a free one"
            ) from None
        self.address = "http://{}:{}/".format(*listener.getsockname())
        # Waitress takes in a whole request first. Up to its limit, the page can explain that a file is too large.
        self.run = create_server(
            create_app(folder), sockets=[listener], threads=6, max_request_body_size=2 * LARGEST_REQUEST
        ).run


def _keep_files_in(folder: Path) -> None:
    """Libraries and worker processes would put their caches and temporary files elsewhere."""
    cache = folder / ".cache"
    with writing(folder):
        (cache / "temporary").mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("ADMBPY_CACHE", str(cache / "admbpy"))
    os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))
    tempfile.tempdir = os.environ["TMPDIR"] = os.environ["JOBLIB_TEMP_FOLDER"] = str(cache / "temporary")
