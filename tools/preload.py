"""Imported once by the process from which notebooks are forked, so that none of them pays for it again."""

import gc
import importlib
import pkgutil

from skfda.preprocessing.dim_reduction import FPCA  # noqa: F401  (the library loads each part on first use)

import shapfx
from tools.kernels import JOBS

LIBRARIES = ["IPython.core.interactiveshell", "fastcore.test", "nbformat", "sklearn.ensemble"]

for name in [*LIBRARIES, *(module.name for module in pkgutil.walk_packages(shapfx.__path__, "shapfx."))]:
    importlib.import_module(name)
for job in JOBS:
    job()
gc.freeze()  # or each fork's first collection would copy every page
