"""The ``galpy-dmdf`` command.

Each subcommand is a module with a one-line docstring, ``add_arguments(parser)`` and
``run(args)``, which returns the exit status. They import the rest of the package
only inside ``run``, so that ``--help`` answers at once.
"""

from __future__ import annotations

import argparse
import contextlib
import importlib
import os
import re
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from galpy_dmdf._version import __version__

SUBCOMMANDS = ["ics", "show", "check", "crosscheck"]

_PROGRAM = "galpy-dmdf"
_MISTAKE = 2


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # argparse would take "-1e2" and "-0.1Mpc" for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        _report("error", f"{message} (see {self.prog} --help)")
        raise SystemExit(_MISTAKE)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command; 0 is success, 1 a failed comparison and 2 a mistake."""
    parser = _Parser(
        prog=_PROGRAM,
        description="Equilibrium dark matter halos with a realistic anisotropy.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in SUBCOMMANDS:
        module = importlib.import_module(f"{__name__}.{name}")
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    args = parser.parse_args(argv)

    # A batch system's SIGTERM then clears up as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with _warnings_as_lines():
            status = args.run(args)
            sys.stdout.flush()
            return status
    except KeyboardInterrupt:
        _report("error", "interrupted")
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # The reader has gone, as after "| head"; Python would complain at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _MISTAKE
    except (ImportError, OSError, ValueError) as error:
        _report("error", re.sub(r"^\[Errno \d+\] ", "", str(error)))
        return _MISTAKE
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextlib.contextmanager
def _warnings_as_lines() -> Iterator[None]:
    # galpy sends every warning to stdout from the moment that it is imported.
    from galpy.util import galpyWarningVerbose

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", galpyWarningVerbose)
        warnings.showwarning = lambda message, *_, **__: _report("warning", message)
        yield


def _report(level: str, message: object) -> None:
    print(f"{_PROGRAM}: {level}: {' '.join(str(message).split())}", file=sys.stderr)
