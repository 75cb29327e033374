"""What a command shows while it runs: bars on a terminal, plain log lines elsewhere, and errors as messages."""

import contextlib
import errno
import logging
import os
import sys
import time
from collections.abc import Iterator
from typing import Annotated

import typer

from calreport.errors import CalreportError
from calreport.run.faults import fault_message
from calreport.run.progress import Progress, silent

Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show only warnings and errors.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Show how long each stage took, and tracebacks.")]
INTERRUPTED = 130
log = logging.getLogger("calreport")


class Terminated(SystemExit):
    """SIGTERM, as KeyboardInterrupt is Ctrl-C."""


def say(text: object) -> None:
    """Print a result. It is never read as markup, and a character that the locale lacks is escaped."""
    try:
        print(text, flush=True)
    except UnicodeEncodeError:
        say(str(text).encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is a closed pipe on Windows
            raise
        # A reader such as `head` has had enough. The warnings and the exit code must still come.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _StderrHandler(logging.Handler):
    """Looks standard error up for each line, because the bars stand in for it while they are shown."""

    def __init__(self, *, stamped: bool) -> None:
        super().__init__()
        self.stamped = stamped
        self.warned: set[str] = set()
        """A warning may be both logged and returned in a site's result."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.WARNING:
            if record.getMessage() in self.warned:
                return
            self.warned.add(record.getMessage())
        if record.levelno >= logging.WARNING:
            prefix = f"{record.levelname.capitalize()}: "
        elif self.stamped:
            prefix = time.strftime("%Y-%m-%d %H:%M:%S ")
        else:
            prefix = ""
        print(prefix + self.format(record), file=sys.stderr)


@contextlib.contextmanager
def _bars() -> Iterator[Progress]:
    from rich import console, progress

    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=console.Console(stderr=True),
        redirect_stdout=False,
    )
    tasks: dict[str, progress.TaskID] = {}

    def advance(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            bars.start()
            tasks[stage] = bars.add_task(stage, total=total)
        bars.update(tasks[stage], completed=done, total=total)

    try:
        yield advance
    finally:
        if tasks:
            bars.stop()


@contextlib.contextmanager
def _log_lines() -> Iterator[Progress]:
    """Stages overlap, so each is timed from the start of the command."""
    began = time.monotonic()
    started: set[str] = set()

    def advance(stage: str, done: int, total: int) -> None:
        if stage not in started:
            started.add(stage)
            log.info("%s", stage)
        if done == total:
            log.debug("%s: %d done, %.1f s from the start", stage, total, time.monotonic() - began)

    yield advance


def _progress_display(*, quiet: bool, terminal: bool) -> contextlib.AbstractContextManager[Progress]:
    if quiet:
        return contextlib.nullcontext(silent)
    return _bars() if terminal else _log_lines()


def _log_level(*, quiet: bool, verbose: bool) -> int:
    if quiet:
        return logging.WARNING
    return logging.DEBUG if verbose else logging.INFO


def _with_notes(message: str, stop: BaseException) -> str:
    """`render` and `fit` say in the exception's notes what they had published by then."""
    return " ".join([message.strip(), *getattr(stop, "__notes__", ())])


def _fault_mend(*, verbose: bool) -> str:
    trace = "Give the traceback below" if verbose else "Run it again with --verbose, and give what it prints"
    return (
        "Unusual input is the likeliest cause, and `calreport check site.yml` shows how a site's files are read. "
        f"{trace} to whoever installed or supplied calreport."
    )


@contextlib.contextmanager
def console(*, quiet: bool = False, verbose: bool = False, if_stopped: str = "") -> Iterator[Progress]:
    """Show progress and warnings, and turn any failure into a message and an exit code."""
    terminal = sys.stderr.isatty() and not verbose
    log.handlers = [_StderrHandler(stamped=not terminal)]
    log.setLevel(_log_level(quiet=quiet, verbose=verbose))
    try:
        with _progress_display(quiet=quiet, terminal=terminal) as progress:
            yield progress
    except CalreportError as error:
        log.error("%s", error)
        raise typer.Exit(error.exit_code) from None
    except KeyboardInterrupt as stop:
        log.error("%s", _with_notes(f"Interrupted. {if_stopped}", stop))
        raise typer.Exit(INTERRUPTED) from None
    except Terminated as stop:
        log.error("%s", _with_notes(f"Terminated. {if_stopped}", stop))
        raise
    except typer.Exit:
        raise
    except Exception as error:
        log.error("%s", fault_message(error, _fault_mend(verbose=verbose)), exc_info=verbose)
        raise typer.Exit(CalreportError.exit_code) from None
