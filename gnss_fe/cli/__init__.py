"""The command line: arguments in, a call of the library, text and an exit status out."""

import logging
import sys

from gnss_fe import console
from gnss_fe.cli.commands import app
from gnss_fe.errors import ArgumentError, InputError

# Where an option is not simply named after the library's argument
_OPTIONS = {"formats": "format", "start": "from", "stop": "to"}


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        console.tell("warning", record.getMessage())


def main() -> None:
    console.prepare_streams()
    logging.getLogger("gnss_fe").handlers = [_Warnings()]
    try:
        app(prog_name="gnss-fe")
    except ArgumentError as error:
        message = f"--{_OPTIONS.get(error.argument, error.argument).replace('_', '-')}: {error.message}"
    except InputError as error:
        message = str(error)
    except MemoryError:
        message = "out of memory, or a worker was killed. Use fewer designs, trials, measured points or --workers."
    except OSError as error:
        message = f"{error.filename or 'the system'}: {error.strerror}. Check the free space and the permissions."
    console.tell("error", message)
    console.drop_unwritten()
    sys.exit(2)
