"""Print constraints for pip that hold each requirement in settings.ini at the lowest version it allows."""

import re

from tools import ROOT

LOWER_BOUND = re.compile(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)")  # a name, perhaps an extra, and a version


def constraints(settings: str) -> list[str]:
    """One line such as `numpy==2.0` for each lower bound in the text of settings.ini."""
    return sorted({f"{name}=={version}" for name, version in LOWER_BOUND.findall(settings)})


if __name__ == "__main__":
    print(*constraints((ROOT / "settings.ini").read_text(encoding="utf-8")), sep="\n")
