"""The command line: parses it, runs the command, prints the result and sets the exit status.

Numerical libraries are imported only once there is work for them, so that `--help` is quick.
"""

import io
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fundkeel.core import activity
from fundkeel.core.errors import FundkeelError, InfeasibleError, InputError, SolverError, suggestion
from fundkeel.core.process import collect_garbage_rarely, repeat_lost_interrupts
from fundkeel.core.version import VERSION
from fundkeel.options.commands import COMMANDS, EVERY_COMMAND

if TYPE_CHECKING:
    from fundkeel.app.outputs import Outputs
    from fundkeel.report.document import Review

DONE, OUR_FAULT, BAD_INPUT, NO_SOLUTION, PARTLY_FAILED, BREACH, INTERRUPTED = 0, 1, 2, 3, 4, 5, 130

_ABOUT = """Usage: fundkeel COMMAND [OPTIONS]      fundkeel COMMAND --help      fundkeel --version

The risk review of a pension fund, insurer or fund of funds. Start with `fundkeel demo`: the
examples below run in the folder that it writes. Rates are decimals, so 0.03 is 3%.
Every command takes --json, --html FILE and --xlsx FILE."""
_STATUSES = "Exit status: 0 done, 2 bad input, 3 no solution, 4 partly failed, 5 limit breached."


def run() -> None:
    """The `fundkeel` program."""
    collect_garbage_rarely()
    repeat_lost_interrupts()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may be unable to encode Chinese
    sys.exit(main(sys.argv[1:]))


def main(arguments: Sequence[str]) -> int:
    try:
        given = _parse(list(arguments))
        status = DONE if given is None else _execute(arguments[0], given)
        sys.stdout.flush()
    except KeyboardInterrupt:
        sys.stderr.write("Interrupted.\n")
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        _discard_output()
        return DONE
    except Exception as error:
        if os.environ.get("FUNDKEEL_DEBUG"):
            raise
        return _complain(error)
    return status


def _parse(arguments: list[str]) -> dict[str, Any] | None:
    """The flags given, or None once help or the version has been printed."""
    name = arguments[0] if arguments else "--help"
    if name in ("--help", "-h", "--version"):
        sys.stdout.write(f"{VERSION if name == '--version' else _overview()}\n")
        return None
    if name not in EVERY_COMMAND:
        raise InputError(f"There is no command '{name}'. {suggestion(name, EVERY_COMMAND)}")
    from fundkeel.app.flags import parse_flags

    return parse_flags(EVERY_COMMAND[name], arguments[1:])


def _overview() -> str:
    lines = [_ABOUT]
    for question, commands in groupby(EVERY_COMMAND.values(), lambda command: command.question):
        lines += ["", question]
        for command in commands:
            lines += [f"  {command.name:<16}{command.summary}", f"      {command.usage}"]
    return "\n".join([*lines, "", _STATUSES])


def _execute(name: str, given: dict[str, Any]) -> int:
    from fundkeel.app.flags import spelling
    from fundkeel.app.outputs import Outputs
    from fundkeel.app.progress import TerminalObserver
    from fundkeel.options.validation import validated

    as_json = given.pop("json", False)
    outputs = Outputs(*(Path(given.pop(kind)) if kind in given else None for kind in ("html", "xlsx")))
    model = EVERY_COMMAND[name].options_model()
    options = validated(model, given, spell=spelling(model))

    observer = TerminalObserver()
    try:
        with activity.observed_by(observer):
            review, outputs = _work(name, options, outputs)
    finally:
        observer.close()
    _print(review, as_json=as_json)
    for path in outputs.paths:
        sys.stderr.write(f"Wrote {path}\n")

    return _status(review, guarding=getattr(options, "fail_on_breach", False))


def _status(review: "Review", *, guarding: bool) -> int:
    if guarding and review.breaches:
        return BREACH
    failed = any(section.view is None or section.view.failures for section in review.sections)
    # A scheduled job reads 0 as "every limit holds", which an unchecked one cannot promise.
    notices = [*review.notices, *(notice for section in review.sections for notice in section.notices)]
    unchecked = guarding and any(notice.code == "limit_not_checked" for notice in notices)
    return PARTLY_FAILED if failed or unchecked else DONE


def _work(name: str, options: Any, outputs: "Outputs") -> "tuple[Review, Outputs]":
    from fundkeel.app.reviewing import review, run_command
    from fundkeel.core.parallel import Workers

    if name in COMMANDS:
        return run_command(COMMANDS[name], options, outputs), outputs
    if name == "demo":
        from fundkeel.app.sample import write_sample

        file = write_sample(options.folder)
        outputs = replace(outputs, html=outputs.html or options.folder / "review.html")
    else:
        file = options.file
    workers = Workers(options.workers, options.scheduler)
    return review(file, since=options.since, html=outputs.html, xlsx=outputs.xlsx, workers=workers), outputs


def _print(review: "Review", *, as_json: bool) -> None:
    from fundkeel.report import json_output, terminal

    try:
        if as_json:
            sys.stdout.write(json_output.json_text(review) + "\n")
        else:
            terminal.print_review(review)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        _discard_output()
        raise InputError(f"Cannot write to standard output: {error.strerror}. Send it elsewhere.") from None
    terminal.print_notices(review)


def _discard_output() -> None:
    """Python flushes again as it exits, and would fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _complain(error: Exception) -> int:
    if not isinstance(error, FundkeelError):
        from fundkeel.app.sections import explained

        error = explained(error)
    sys.stderr.write(f"error: {error}\n")
    if isinstance(error, InputError):
        return BAD_INPUT
    return NO_SOLUTION if isinstance(error, InfeasibleError | SolverError) else OUR_FAULT
