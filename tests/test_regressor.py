"""A user's regressor: right indices whatever it is, the user's own values, and one answer per seed."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import GammaRegressor, Ridge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeRegressor

from shapfx import shapley_effects

rng = np.random.default_rng(0)
X = pd.DataFrame({"a": 10 + rng.normal(size=600), "b": 10 + rng.normal(size=600)})
SOIL = X.assign(b=rng.choice(["clay", "sand"], 600))


def assert_right(result):
    for index in result.indices.values():
        assert np.all(np.abs(index.value - [0.8, 0.2]) < 4 * index.standard_error)
        assert index.standard_error.max() < 0.05


@pytest.mark.parametrize(
    "regressor",
    [
        RandomForestRegressor(10),
        DecisionTreeRegressor(),
        HistGradientBoostingRegressor(max_iter=20, learning_rate=0.5),
        KNeighborsRegressor(1),
        GammaRegressor(),
        TransformedTargetRegressor(Ridge(), func=np.log, inverse_func=np.exp),
    ],
    ids=lambda regressor: type(regressor).__name__,
)
def test_indices_are_right(regressor):
    assert_right(shapley_effects(X, 2 * X.a + X.b, method=regressor, seed=0))


def test_a_pipeline_that_names_a_column():
    scaled = make_pipeline(make_column_transformer((StandardScaler(), ["a"]), remainder="passthrough"), Ridge())
    assert_right(result := shapley_effects(X, 2 * X.a + X.b, method=scaled, seed=0))
    assert "held constant" in repr(result)


@pytest.mark.parametrize("encodes", [False, True])
def test_categories(encodes):
    own = make_pipeline(make_column_transformer((OneHotEncoder(), ["b"]), remainder="passthrough"), Ridge())
    assert_right(
        result := shapley_effects(SOIL, SOIL.a + (SOIL.b == "clay"), method=own if encodes else Ridge(), seed=0)
    )
    assert ("each level became a column" in repr(result)) != encodes


def test_a_regressor_that_cannot_fit_is_explained():
    with pytest.raises(ValueError, match="could not be fitted.*any subset of the inputs"):
        shapley_effects(X, X.a - X.b, method=GammaRegressor())


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_the_seed_fixes_the_regressors_randomness():
    search = GridSearchCV(DecisionTreeRegressor(splitter="random"), {"max_depth": [6, 9]}, cv=KFold(2, shuffle=True))
    y = np.floor(2 * X.a) % 2 + (X.b > 10)
    first, second, built_in = (
        shapley_effects(X, y, method=m, noise=True, seed=0) for m in (search, search, "residual")
    )
    assert first.to_frame().equals(second.to_frame()) and not first.to_frame().equals(built_in.to_frame())
