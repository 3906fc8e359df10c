"""Serving the page, to this computer alone."""

import logging
import socket
import threading
import warnings
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from flask import Flask
from werkzeug.serving import BaseWSGIServer, make_server

from zoo.errors import DataError
from zoo.fronts.page.jobs import warm_up
from zoo.fronts.page.routes import application
from zoo.messages import Message, Option

LOOPBACK = "127.0.0.1"


def listening(port: int) -> BaseWSGIServer:
    try:
        # Left to open its own socket, Werkzeug would end the process if the port were taken.
        with socket.create_server((LOOPBACK, port)) as own:
            port = own.getsockname()[1]
            return make_server(LOOPBACK, port, application(port), threaded=True, fd=own.fileno())
    except OSError as error:
        raise DataError(
            Message(
                f"Cannot listen on port {port}: {error.strerror or error}. ",
                Option("port", 0),
                " takes any free one.",
            )
        ) from None


def serve(port: int, browser: bool, say: Callable[[str], None]) -> None:
    server = listening(port)
    address = f"http://{LOOPBACK}:{server.port}/"
    say(f"The page is at {address}")
    say("It is open to this computer alone. Press Ctrl+C here to stop it.")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    # Every warning about the data is part of the answer, and is shown on the page.
    warnings.simplefilter("ignore")
    threading.Thread(
        target=warm_up, args=[cast(Flask, server.app).extensions["workers"]], daemon=True
    ).start()
    if browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    # The workers are daemons, and so end with this process.
    with suppress(KeyboardInterrupt):
        server.serve_forever()
