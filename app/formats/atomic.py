"""Writing a file so that a failure, or a kill, leaves the earlier version whole."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from fleetfit.core.errors import InputError


def write_atomic(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Replace `path` with `data` in one step, creating its folder if need be. Text is written as UTF-8."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    content = data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); close it, or choose another place") from None
    finally:
        with suppress(OSError):
            draft.unlink()
