"""The scripts behind the Makefile. Run them from the project's root, as in `python -m tools.export`."""

from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def notebooks(paths: Iterable[str | Path] = ()) -> list[Path]:
    """The notebooks named, or inside the folders named; all of them if none is."""
    found = []
    for path in [Path(path).resolve() for path in paths] or [ROOT / "nbs"]:
        if not path.exists():
            raise SystemExit(f"There is no notebook or folder {path}.")
        found += sorted(path.rglob("*.ipynb")) if path.is_dir() else [path]
    return [path for path in found if ".ipynb_checkpoints" not in path.parts]
