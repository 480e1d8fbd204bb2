"""Makes the n-th step of some kind fail, so that a test can try every n."""

import errno
import io
import os
from contextlib import contextmanager
from pathlib import Path

import pytest


def files_in(folder, *, but=("checkpoint.json",)):
    """The content of every file, hidden ones too."""
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name not in but}


@contextmanager
def before_each_change(folder, act):
    """Calls `act(kind)` before a file in the folder is created, synced, linked, renamed or removed."""
    synced = set()

    def watch(kind, function):
        def watched(path, *arguments, **named):
            if Path(path).is_relative_to(folder) and (kind != "remove" or os.path.exists(path)):
                act(kind)
            return function(path, *arguments, **named)

        return watched

    def opened(path, mode="r", *arguments, **named):
        writes = path.is_relative_to(folder) and mode[0] in "wx"
        if writes:
            act("create")
        file = real_open(path, mode, *arguments, **named)
        if writes:
            synced.add(file.fileno())
        else:
            synced.discard(file.fileno())
        return file

    def fsync(handle):
        if handle in synced:
            synced.remove(handle)
            act("write")

    real_open = Path.open
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "open", opened)
        patch.setattr(os, "fsync", fsync)
        for kind, name in (("link", "link"), ("rename", "replace"), ("remove", "unlink")):
            patch.setattr(os, name, watch(kind, getattr(os, name)))
        yield


class FullDisk:
    """An `act` that fails step number `at`. If it `lasts`, nothing can be created or written from then on."""

    def __init__(self, at, lasts):
        self.at, self.lasts, self.steps, self.struck = at, lasts, 0, None

    def __call__(self, kind):
        self.steps += 1
        if self.steps == self.at:
            self.struck = kind
        if self.steps == self.at or (self.struck and self.lasts and kind in ("create", "write")):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


class BrokenStream(io.StringIO):
    """A stream that fails at write number `at`: at once, or if that number is odd, when it is next flushed."""

    def __init__(self, at, code):
        super().__init__()
        self.left, self._buffers, self._error = at, at % 2, OSError(code, os.strerror(code))

    def write(self, text):
        written = super().write(text)
        self.left -= bool(text)
        if not self._buffers:
            self.flush()
        return written

    def flush(self):
        if self.left <= 0:
            raise self._error
