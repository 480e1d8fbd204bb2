"""Writing a file, or a set of files that belong together, so that a failure leaves the earlier version whole."""

import errno
import glob
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from fleetfit.core.errors import InputError

_NAME_IN_SCRATCH = 40
"""The characters of a file's name that its scratch files repeat. All of it could make their names too long."""


class WriteError(InputError):
    """A file cannot be written or removed.

    Attributes:
        cause: The system's error.
    """

    cause: OSError

    @classmethod
    def of(cls, path: str | os.PathLike[str], cause: OSError) -> "WriteError":
        """The error for a file, with the fix that suits its cause."""
        fix = "free some space" if cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else "close it"
        error = cls(f"{path}: cannot be written ({cause.strerror}); {fix}, or choose another place")
        error.cause = cause
        return error

    @property
    def is_blocked(self) -> bool:
        """Whether the cause is this file alone: it is open in another program, or a folder has its name."""
        return isinstance(self.cause, PermissionError | IsADirectoryError)


def write_atomic(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Replaces `path` with `data` in one step, creating its folder if need be. Text is written as UTF-8."""
    content = data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data
    with drafted(path) as draft, draft.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def drafted(path: str | os.PathLike[str]) -> Iterator[Path]:
    """The path of a draft that the block writes, and that then replaces `path` in one step. Raises WriteError."""
    target = Path(os.path.realpath(path))
    draft = _scratch_beside(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise WriteError.of(path, error) from None
    except WriteError as error:  # it names the draft, which means nothing to the user
        raise WriteError.of(path, error.cause) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def remove(path: Path) -> None:
    """Removes a file if it exists. Raises WriteError."""
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError.of(path, error) from None


@contextmanager
def restored_on_failure(paths: Sequence[Path]) -> Iterator[None]:
    """If the block raises WriteError, each of the files is put back as it was, and those that are new are removed.

    The earlier versions are kept as hard links, so putting them back needs no free space. The other files describe the
    first. They are removed before it is put back, so that not even a kill at that moment leaves a mixture.
    """
    targets = [Path(os.path.realpath(path)) for path in paths]
    backups = {target: _scratch_beside(target) for target in targets if target.is_file()}
    try:
        for target, backup in backups.items():
            _back_up(target, backup)
        try:
            yield
        except WriteError:
            _restore(targets, backups)
            raise
    finally:
        for backup in backups.values():
            with suppress(OSError):
                backup.unlink()


def remove_scratch(path: Path) -> None:
    """Removes the drafts and backups of a file that a killed process has left. Nobody may be writing that file."""
    for scratch in path.parent.glob(f".*{glob.escape(path.name[:_NAME_IN_SCRATCH])}.*.tmp"):
        with suppress(OSError):
            scratch.unlink()


def _scratch_beside(target: Path) -> Path:
    return target.parent / f".{target.name[:_NAME_IN_SCRATCH]}.{uuid.uuid4().hex[:12]}.tmp"


def _back_up(target: Path, backup: Path) -> None:
    try:
        os.link(target, backup)
    except OSError:  # some drives have no hard links
        try:
            shutil.copy2(target, backup)
        except OSError as error:
            raise WriteError.of(target, error) from None


def _restore(targets: Sequence[Path], backups: dict[Path, Path]) -> None:
    first, *others = targets
    for target in others if first in backups else reversed(targets):
        with suppress(OSError):
            target.unlink()
    for target, backup in backups.items():
        try:
            backup.replace(target)
        except OSError:
            if target == first:  # the new one stays, which the earlier files do not describe
                return
