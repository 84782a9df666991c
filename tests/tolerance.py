"""The one tolerance that tests take from an estimator's own standard errors."""

import numpy as np


def near(result, truth, most):
    """Whether the effects are within four standard errors of the truth, and those errors are under `most`.

    Without that cap, an estimator could pass by inflating its errors.
    """
    errors = result.indices["shapley"].standard_error
    return np.all(np.abs(result.effects - truth) <= 4 * errors + 1e-6) and errors.max() < most
