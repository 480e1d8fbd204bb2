"""Standard output and error that cannot fail, so that a closed pipe or a full disk does not cost a command's files."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

_READER_GONE = (errno.EPIPE, errno.EINVAL)
"""What writing to a closed pipe raises. The second is that of Windows."""


class LenientStream:
    """A text stream that drops all text after its first error.

    Attributes:
        error: That error, unless it was only that the reader has gone, as `head` does.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._failed = stream, False
        self.error: OSError | None = None

    def write(self, text: str) -> int:
        """Writes the text, or drops it."""
        if self._failed and isinstance(text, str):  # click tells a binary stream by whether it takes bytes
            return len(text)
        try:
            return self._stream.write(text)
        except OSError as error:
            self._fail(error)
            return len(text)

    def flush(self) -> None:
        """Flushes the stream, unless it has failed."""
        try:
            if not self._failed:
                self._stream.flush()
        except OSError as error:
            self._fail(error)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _fail(self, error: OSError) -> None:
        self._failed = True
        if error.errno not in _READER_GONE:
            self.error = error
        # The interpreter flushes the stream once more as it ends, and a solver's library writes to the descriptor.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def lenient_streams() -> Iterator[LenientStream]:
    """Makes both standard streams lenient until the block ends, and yields standard output."""
    before = sys.stdout, sys.stderr
    # A stream that was closed before the program began is None.
    output, errors = LenientStream(sys.stdout or io.StringIO()), LenientStream(sys.stderr or io.StringIO())
    sys.stdout, sys.stderr = output, errors
    try:
        yield output
    finally:
        output.flush()
        errors.flush()
        sys.stdout, sys.stderr = before
