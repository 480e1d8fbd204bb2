"""Prints the lowest version that pyproject.toml allows of each direct dependency, as requirements for pip.

Extras may be named, to add their dependencies.
"""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"


def lowest(dependency: str) -> str:
    """The requirement, pinned to its lower limit. Without one, nothing says what is supported, so that is an error."""
    requirement = Requirement(dependency)
    limits = [clause.version for clause in requirement.specifier if clause.operator == ">="]
    if not limits:
        raise SystemExit(f"{PYPROJECT.name}: {dependency!r} has no lowest version; give one with >=")
    extras = f"[{','.join(sorted(requirement.extras))}]" if requirement.extras else ""
    marker = f"; {requirement.marker}" if requirement.marker else ""
    return f"{requirement.name}{extras}=={limits[0]}{marker}"


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    optional = [dependency for extra in sys.argv[1:] for dependency in project["optional-dependencies"][extra]]
    print("\n".join(map(lowest, [*project["dependencies"], *optional])))


if __name__ == "__main__":
    main()
