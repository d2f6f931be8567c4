"""The `thetaroute` command, and `python -m thetaroute`."""

import errno
import os
import sys
from typing import NoReturn

from thetaroute._process import (
    is_out_of_memory,
    out_of_memory,
    require_room_to_import,
    tune_process,
)

_STDERR = 2
_OUT_OF_RESOURCES = 3


def main() -> None:
    tune_process()
    message = f"thetaroute: error: {out_of_memory()}\n".encode()  # While there is room for it.
    sys.unraisablehook = _unless_out_of_memory
    try:
        require_room_to_import("numpy")
        _run_command()
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        os.write(_STDERR, message)
        os._exit(_OUT_OF_RESOURCES)  # Or each task that could not finish would complain.


def _unless_out_of_memory(unraisable: "sys.UnraisableHookArgs") -> None:
    if not is_out_of_memory(unraisable.exc_value):
        sys.__unraisablehook__(unraisable)


def _run_command() -> NoReturn:
    try:
        from thetaroute._cli import app

        sys.exit(app(prog_name="thetaroute"))
    except KeyboardInterrupt:  # During the import, before anything handles it.
        sys.exit(130)
    except OSError as error:  # Typer prints the help itself, outside any command's reporting.
        if error.errno != errno.ENOSPC:
            raise
        from thetaroute._cli import console

        console.say(f"error: cannot write the output: {error.strerror}")
        os._exit(console.BAD_INPUT)  # Or Python would try the write again as it exits.


if __name__ == "__main__":
    main()
