"""The command line: arguments, progress and exit codes, and nothing else."""

import os
import signal
import sys
from typing import Annotated, NoReturn

import typer

from calreport import __version__
from calreport.cli import commands, onboarding
from calreport.cli.console import Terminated
from calreport.cli.file_lists import ApplyCommand
from calreport.run.process_settings import ONE_THREAD, tune_process

app = typer.Typer(
    help="Calibrate and audit metocean forecasts against measurements.",
    epilog="Exit codes: 0 done, 1 a failure of ours or of an engine, 2 bad input or usage, 3 a breached limit.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (commands.render, commands.fit, onboarding.check, onboarding.init, commands.example):
    app.command()(command)
app.command(cls=ApplyCommand)(commands.apply)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"calreport {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def _terminate(number: int, _: object) -> NoReturn:
    """Exiting by an exception lets a terminated run clear its staging folder. Shells expect 128 + the signal."""
    raise Terminated(128 + number)


def main() -> None:
    os.environ.update(ONE_THREAD)  # before numpy loads: Accelerate cannot always be limited later
    tune_process()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure") and stream.errors != "surrogateescape":
            stream.reconfigure(errors="backslashreplace")  # a locale without accents must not stop a run
    signal.signal(signal.SIGTERM, _terminate)
    arguments = sys.argv[1:]
    if sys.platform == "win32":
        # Its shells expand neither ~ nor patterns. Typer would expand both, and a fleet of one would look like a site.
        arguments = [os.path.expanduser(word) for word in arguments]  # noqa: PTH111
    app(arguments, prog_name="calreport")
