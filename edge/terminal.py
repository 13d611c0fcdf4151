"""What all commands share: one-line errors, progress bars and tables."""

import io
import logging
import logging.handlers
import os
import queue
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import typer
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from edge import __version__
from edge.errors import CrowdlightError

BAD_INPUT = 2
PIPED_WIDTH = 200
LONGEST_WORD = 20
COLUMN_GAP = 3
SENTENCE_ROOM = 10

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, a line each.")]


def printable(text: object) -> str:
    """Users' text, with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def complain(error: object) -> None:
    print(f"error: {printable(error)}", file=sys.stderr)


@dataclass
class _Column:
    """A column of a table. One whose name starts with `>` holds figures."""

    name: str
    cells: list[str]

    @property
    def heading(self) -> str:
        return self.name.lstrip(">")

    @cached_property
    def widest(self) -> int:
        return max(map(cell_len, [self.heading, *self.cells]))

    @cached_property
    def narrowest(self) -> int:
        """With no figure broken, and no word but a very long one."""
        whole = self.cells if self.name.startswith(">") else " ".join(self.cells).split()
        return min(max(map(cell_len, [*self.heading.split(), *whole, " "])), LONGEST_WORD)


def _widths(columns: list[_Column], width: int) -> list[int] | None:
    """Each column's narrowest, and a share of what is left. None if they do not fit."""
    widths = [column.narrowest for column in columns]
    room = width - 1 - sum(widths) - COLUMN_GAP * len(columns)
    if room < 0:
        return None
    for _ in range(room):
        short = [n for n, column in enumerate(columns) if widths[n] < column.widest]
        if short:
            widths[max(short, key=lambda n: (columns[n].name[:1] != ">", -widths[n]))] += 1
    return widths


def table(
    title: str | None,
    columns: Iterable[str],
    rows: Iterable[Iterable[object]],
    spare: Sequence[str] = (),
) -> None:
    """A column whose name starts with `>` is aligned right.

    The columns in `spare` are left out, in that order, until the rest fit a terminal.
    """
    is_terminal = sys.stdout.isatty()
    width = None if is_terminal else PIPED_WIDTH
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    texts = [["-" if cell is None else printable(cell) for cell in row] for row in rows]
    shown = [_Column(name, [row[n] for row in texts]) for n, name in enumerate(columns)]
    left_out = []
    for name in spare if is_terminal else ():
        # Some room is kept, so that sentences do not get a line for each word.
        if _widths(shown, console.width - SENTENCE_ROOM) is None:
            left_out += [column.heading for column in shown if column.name == name]
            shown = [column for column in shown if column.name != name]
    # Rich would narrow all columns alike, and break their figures.
    widths = _widths(shown, console.width)
    drawn = Table(title=title and printable(title), box=box.SIMPLE_HEAD, title_justify="left")
    for n, column in enumerate(shown):
        justify: Any = "right" if column.name.startswith(">") else "left"
        drawn.add_column(
            column.heading, justify=justify, overflow="fold", width=widths[n] if widths else None
        )
    for cells in zip(*(column.cells for column in shown), strict=True):
        drawn.add_row(*cells)
    console.print(drawn)
    if left_out:
        console.print(f"A wider terminal, or --json, also shows: {', '.join(left_out)}.")


def progress() -> Progress:
    """On the error stream, and only on a terminal."""
    return Progress(
        console=Console(stderr=True, quiet=not sys.stderr.isatty()),  # rich 13 prints a blank line
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not sys.stderr.isatty(),
    )


class _DroppingHandler(logging.handlers.QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self.queue.put_nowait(record)


@contextmanager
def log_to_terminal() -> Iterator[None]:
    """Through a thread, so that a blocked pipe or a full disk loses lines and holds up nothing."""
    records: queue.Queue[logging.LogRecord | None] = queue.Queue(1000)
    handler, logger = _DroppingHandler(records), logging.getLogger("edge")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))

    def write() -> None:
        while (record := records.get()) is not None:
            with suppress(OSError):
                os.write(2, f"{record.getMessage()}\n".encode(errors="replace"))

    writer = threading.Thread(target=write, name="log", daemon=True)
    writer.start()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        with suppress(queue.Full):
            records.put_nowait(None)
        writer.join(0.5)


def stop_on_signals() -> threading.Event:
    """gpiozero tidies up at exit, which these signals would skip, leaving a lamp lit."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        # The handler may interrupt the event's own lock, so another thread sets it.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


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
    if isinstance(sys.stdout, io.TextIOWrapper):  # names may be Arabic, and terminals ASCII
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except CrowdlightError as error:
        complain(error)
        sys.exit(BAD_INPUT)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error)
        sys.exit(BAD_INPUT)
