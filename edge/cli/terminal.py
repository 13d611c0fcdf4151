"""What all commands share: one-line errors, progress bars and tables."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from edge import __version__
from edge.errors import CrowdlightError

BAD_INPUT = 2
PIPED_WIDTH = 200


def printable(text: object) -> str:
    """Users' text, with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def complain(error: object) -> None:
    print(f"error: {printable(error)}", file=sys.stderr)


def table(title: str | None, columns: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """A column whose name starts with `>` is aligned right."""
    drawn = Table(title=title and printable(title), box=box.SIMPLE_HEAD, title_justify="left")
    for name in columns:
        justify: Any = "right" if name.startswith(">") else "left"
        drawn.add_column(name.lstrip(">"), justify=justify, overflow="fold")
    for row in rows:
        drawn.add_row(*("-" if cell is None else printable(cell) for cell in row))
    width = None if sys.stdout.isatty() else PIPED_WIDTH
    Console(markup=False, emoji=False, highlight=False, width=width).print(drawn)


def progress() -> Progress:
    """On the error stream, and only on a terminal."""
    return Progress(
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not sys.stderr.isatty(),
    )


def log_to_terminal() -> None:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%H:%M:%S")


@contextmanager
def needing(extra: str) -> Iterator[None]:
    """Around imports that only an extra provides."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise CrowdlightError(f"{error.name} is missing; install crowdlight[{extra}]") from None


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


def application(summary: str) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback(help=summary)
    def options(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, help="Print the version.")
        ] = False,
    ) -> None:
        pass

    return app


def run(app: typer.Typer) -> None:
    try:
        app()
    except CrowdlightError as error:
        complain(error)
        sys.exit(BAD_INPUT)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error)
        sys.exit(BAD_INPUT)
