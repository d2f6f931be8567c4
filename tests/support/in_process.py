"""The command without an interpreter of its own, which would take a second to start."""

import logging

from typer.testing import CliRunner

from thetaroute._cli import app


def invoke(*arguments):
    log = logging.getLogger("thetaroute")
    level, handlers = log.level, list(log.handlers)
    try:
        return CliRunner().invoke(app, arguments, catch_exceptions=False)
    finally:
        log.setLevel(level)
        log.handlers = handlers
