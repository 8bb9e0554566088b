"""Dynamic electricity pricing, scored against a certified optimum.

An agent sets prices, and homes respond. A scenario describes the homes and their grid.

Start with: gridenv run paper-small
"""

import argparse
import contextlib
import importlib
import sys
import warnings
from collections.abc import Sequence

from gridenv import __version__
from gridenv.cli.options import StoreLast
from gridenv.errors import GridenvError, suggest
from gridenv.files import to_json
from gridenv.rl.interrupts import sigterm_as_ctrl_c

# Each is a module with a docstring, `add_arguments` and `run`, which imports what is slow to load.
COMMANDS = (
    "run",
    "train",
    "evaluate",
    "who-pays",
    "benchmark",
    "sweep",
    "report",
    "solve",
    "scenarios",
    "init",
    "check",
    "export",
    "compile",
)
_NEED_MOST_KERNELS = ("run", "train", "evaluate")


def build_parser() -> argparse.ArgumentParser:
    as_written = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="gridenv", description=__doc__, formatter_class=as_written
    )
    parser.add_argument("--version", action="version", version=f"gridenv {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"gridenv.cli.{name.replace('-', '_')}")
        text = module.__doc__ or ""
        summary = text.partition("\n")[0]
        command = commands.add_parser(
            name, help=summary, description=text, formatter_class=as_written
        )
        command.register("action", None, StoreLast)
        module.add_arguments(command)
        command.add_argument(
            "--json", action="store_true", help="print the result as one JSON object"
        )
        command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"gridenv: warning: {message}", file=sys.stderr)


def _parse(words: list[str]) -> argparse.Namespace:
    parser = build_parser()
    if words and not words[0].startswith("-") and words[0] not in COMMANDS:
        parser.error(f"unknown command {words[0]!r}. {suggest(words[0], COMMANDS)}")
    return parser.parse_args(words or ["--help"])


def _compiling_ahead(command: str) -> contextlib.AbstractContextManager[None]:
    if command not in _NEED_MOST_KERNELS:
        return contextlib.nullcontext()
    from gridenv.precompile import with_spare_cores

    return with_spare_cores()


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0, 1 if part of the work failed, 2 for bad input, or 130 after Ctrl-C or SIGTERM."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with sigterm_as_ctrl_c(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            args = _parse(words)
            # Whatever a library prints must not end up inside the JSON.
            with contextlib.redirect_stdout(sys.stderr), _compiling_ahead(words[0]):
                data, text = args.run(args)
        output = to_json(data) if args.json else text + "\n"
        encoding = sys.stdout.encoding or "utf-8"
        print(output.encode(encoding, "replace").decode(encoding), end="", flush=True)
    except BrokenPipeError:
        sys.stdout = None  # the reader has left, so there is nothing to flush at exit
        return 0
    except (GridenvError, OSError, MemoryError) as error:
        print(f"gridenv: {str(error) or 'Out of memory. Use fewer homes.'}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as interrupt:
        print(f"\ngridenv: interrupted. {interrupt}".rstrip(), file=sys.stderr)
        return 130
    return 1 if data.get("failed") else 0
