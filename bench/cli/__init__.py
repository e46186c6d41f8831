"""The `handbench` command. Each subcommand parses, calls one public function and prints.

Command modules import nothing heavy at the top, so that `--help` answers at once.
"""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from itertools import chain
from keyword import iskeyword
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from bench.cli.groups import Strict, flattened
from bench.cli.paths import with_expanded_paths

COMMANDS = {
    "Get data in": ("demo", "datasets", "import", "info"),
    "Fit a controller": ("recommend", "select", "train", "tune", "reseat", "import-onnx"),
    "Score it offline": ("evaluate", "decode", "simulate"),
    "Work with a person": ("live", "experiment", "stream", "replay"),
    "Take it to a device": ("export", "draft", "verify"),
    "Compare at scale, and guard results": ("benchmark", "study", "check", "reproduce"),
}


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """By what a user wants to do, each with its first paragraph whole."""
        width = max(map(len, self.commands))
        for title, names in COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl([(n.ljust(width), summary(self.commands[n])) for n in names])


class _Listed(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary(one)) for name, one in self.commands.items()])


def summary(command: Any) -> str:
    return " ".join(command.help.partition("\n\n")[0].split())


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"handbench {version('handbench')}")
        raise typer.Exit


def _common(
    plugin: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A Python file that registers your own components. Repeatable."
        ),
    ] = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A test bench for myoelectric hand control. Start with: handbench demo"""
    for path in plugin or []:
        from decoders import load_plugin

        load_plugin(path)


def _build() -> typer.Typer:
    app = typer.Typer(
        cls=_Grouped,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_common)
    for name in chain(*COMMANDS.values()):
        module = import_module(f"bench.cli.{name.replace('-', '_')}{'_' * iskeyword(name)}")
        if hasattr(module, "SUBCOMMANDS"):
            owner = typer.Typer(cls=_Listed, help=module.__doc__, no_args_is_help=True)
            app.add_typer(owner, name=name)
            commands = {one.__name__: one for one in module.SUBCOMMANDS}
        else:
            owner, commands = app, {name: module.command}
        for word, command in commands.items():
            owner.command(word, cls=Strict)(with_expanded_paths(flattened(command)))
    return app


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _tune_process() -> None:
    """For a process that is ours alone."""
    gc.set_threshold(20_000)  # imports and plots make many objects, and they last
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")  # idle threads would spin for 0.1 s


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Exit status: 0 done, 1 a check failed, 2 bad input."""
    if arguments is None:
        _tune_process()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows pipe may have no room for R² or °
            stream.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            _build()(args=arguments, prog_name="handbench", windows_expand_args=False)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise SystemExit(0) from None
        except (ValueError, OSError) as error:
            from recordings import InputError

            if not isinstance(error, InputError | OSError):
                raise
            print(f"error: {error}", file=sys.stderr)
            raise SystemExit(2) from None
