"""What a run tells the user on the way: notes, warnings and progress.

Notes and warnings go to the ``mrgraph`` logger. Code that runs on workers must not call these; it
returns its warnings with its results, so that they arrive whatever the back end.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[int], None]
ProgressDisplay = Callable[[str, int], AbstractContextManager[Advance]]

logger = logging.getLogger("mrgraph")
progress_display: ContextVar[ProgressDisplay | None] = ContextVar("display", default=None)
_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)
_shown: ContextVar[bool] = ContextVar("shown", default=True)


def inform(text: str) -> None:
    logger.info("%s", text)


def warn(text: str) -> None:
    """Show a warning, and keep it for ``run.json`` and the report. A run shows each one once."""
    collected = _collected.get()
    if collected is not None:
        if text in collected:
            return
        collected.append(text)
    if _shown.get():
        logger.warning("%s", text)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect warnings without showing them, for a thread that hands them back with its result."""
    token = _shown.set(False)
    try:
        with collect_warnings() as held:
            yield held
    finally:
        _shown.reset(token)


def progress(description: str, total: int) -> AbstractContextManager[Advance]:
    """A progress bar on the command line, and nothing elsewhere. Yields ``advance(steps)``."""
    display = progress_display.get()
    return display(description, total) if display else nullcontext(lambda steps: None)
