"""Imported once by the process from which notebooks are forked, so that none of them pays for it again."""

import gc
import importlib
import pkgutil

import shapfx
from tools.kernels import JOBS

LIBRARIES = "IPython.core.interactiveshell matplotlib_inline fastcore.test nbformat skfda sklearn.ensemble"

for name in [*LIBRARIES.split(), *(module.name for module in pkgutil.walk_packages(shapfx.__path__, "shapfx."))]:
    importlib.import_module(name)
for job in JOBS:
    job()
gc.freeze()  # or each fork's first collection would copy every page
