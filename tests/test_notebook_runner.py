"""The runner behind `make test-notebooks` blames the notebooks that fail, and no others."""

import nbformat

from tools.check_notebooks import check


def notebook(folder, name, *cells):
    path = folder / f"{name}.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells]), path)
    return path


def test_reports_name_the_notebook_and_its_error(tmp_path):
    paths = [
        notebook(tmp_path, "sound", "x = 1", "assert x == 1", "#| eval: false\n1 / 0"),
        notebook(tmp_path, "wrong", "assert 1 == 2, 'not' + ' equal'"),
        notebook(tmp_path, "crashes", "import os; os._exit(3)"),
    ]
    crashes, wrong = sorted(check(paths, workers=2))
    assert crashes.endswith("crashes.ipynb (exit status 3)")
    assert "AssertionError: not equal" in wrong and wrong.endswith("wrong.ipynb (exit status 1)")


def test_endless_notebook_is_stopped(tmp_path):
    (report,) = check([notebook(tmp_path, "endless", "import time; time.sleep(600)")], workers=1, limit=0)
    assert report.endswith("endless.ipynb (too slow)")


def test_a_figure_that_cannot_be_drawn_fails_its_notebook(tmp_path):
    unfinished_formula = r"import matplotlib.pyplot as plt; plt.title(r'$\frac$')"
    (report,) = check([notebook(tmp_path, "undrawable", unfinished_formula)], workers=1)
    assert "frac" in report and report.endswith("undrawable.ipynb (exit status 1)")
