"""One line on the terminal that says what the command is doing."""

import os
import sys
import threading
import time
from typing import TextIO, cast

# The seconds before the line first appears, so that a quick command shows nothing.
PATIENCE = 1.0


class StatusLine:
    """A line of progress on standard error, which gives way to the command's own output.

    Where standard error is no terminal, it writes nothing.
    """

    def __init__(self) -> None:
        self._terminal = sys.stderr if sys.stderr.isatty() else None
        self._start, self._lock = time.monotonic(), threading.RLock()
        self._width, self._mid_line = 0, False
        if self._terminal is not None:
            sys.stderr = cast(TextIO, _SharedStream(sys.stderr, self))
            if sys.stdout.isatty():
                sys.stdout = cast(TextIO, _SharedStream(sys.stdout, self))

    def show(self, activity: str) -> None:
        """Draws the line anew, unless the command has left a line of its own unfinished."""
        seconds = time.monotonic() - self._start
        with self._lock:
            if self._terminal is not None and seconds > PATIENCE and not self._mid_line:
                # A line that wraps could not be taken back.
                columns = os.get_terminal_size(self._terminal.fileno()).columns or 80
                text = "".join(filter(str.isprintable, f"{activity} ({seconds:.0f} s)"))[: columns - 1]
                self._put(f"\r{text:{self._width}}")
                self._width = len(text)

    def write(self, stream: TextIO, text: str) -> int:
        """Takes the line away, and writes the command's own text in its place."""
        with self._lock:
            self._clear()
            count = stream.write(text)
            stream.flush()
            self._mid_line = not text.endswith("\n") if text else self._mid_line
            return count

    def close(self) -> None:
        """Takes the line away for good."""
        # A terminal that is paused must not hold up an interrupt.
        if self._lock.acquire(timeout=0.5):
            self._clear()
            self._terminal = None
            self._lock.release()

    def _clear(self) -> None:
        if self._width:
            self._put(f"\r{'':{self._width}}\r")
            self._width = 0

    def _put(self, text: str) -> None:
        if self._terminal is not None:
            os.write(self._terminal.fileno(), text.encode(self._terminal.encoding, "replace"))


class _SharedStream:
    """A stream that takes the status line away before it writes."""

    def __init__(self, stream: TextIO, line: StatusLine) -> None:
        self._stream, self._line = stream, line

    def write(self, text: str) -> int:
        return self._line.write(self._stream, text)

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)
