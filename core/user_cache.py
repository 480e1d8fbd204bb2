"""Where fleetfit keeps what it can work out again: compiled kernels and prepared maps."""

import os
import tempfile
from pathlib import Path

SETTING = "XDG_CACHE_HOME"


def user_cache() -> Path | None:
    """fleetfit's folder in the user's cache, which need not exist yet. None for a user without a home."""
    if chosen := os.environ.get(SETTING) or os.environ.get("LOCALAPPDATA"):
        return Path(os.path.expanduser(chosen), "fleetfit").absolute()
    home = Path(os.path.expanduser("~"))  # without a home, the tilde stays
    return home / ".cache" / "fleetfit" if home.is_absolute() else None


def make_writable(folder: Path) -> bool:
    """Creates the folder if need be, and returns whether a file can be created in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
