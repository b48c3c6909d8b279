import shutil
import subprocess

import highspy
import pyscipopt
import pytest

import mpec
from tests.support.models import bidding, two_levels


def test_the_conditions_are_in_the_users_names_and_signs():
    text = bidding().model.compile("big_m").explain()

    assert "output[coal]: - output.lower.dual[coal] - capacity.dual[coal] - balance.dual == -50" in text
    assert "capacity[gas]: 0 <= 40 - output[gas] complements - capacity.dual[gas] >= 0" in text
    assert "all cancel, so it is linear" in text
    assert "M for capacity[coal]: slack 40 (derived), dual 950 (derived)" in text


def test_long_arrays_are_cut_short():
    compiled = bidding().model.compile()
    assert "and 3 more of output.lower" in compiled.explain(rows=1)
    assert "more of" not in compiled.explain(rows=None)


def curved():
    model, x, follower, y = two_levels(shape=2, lb=0.1)
    follower.constraint(mpec.norm(y) <= 2 + x, "50%_of_{the} $rating^#")
    follower.minimize(1e-7 * mpec.exp(y[0]) - mpec.log(y[1]) + y[0] ** 4)
    model.minimize(abs(x - 1) - y[1])
    return model


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize(("build", "method"), [(lambda: bidding().model, "strong_duality"), (curved, "sos1")])
def test_the_latex_compiles(build, method, tmp_path):
    body = build().compile(method).explain(latex=True)
    page = "\\documentclass{article}\\usepackage{amsmath}\\begin{document}\n" + body + "\n\\end{document}"
    (tmp_path / "page.tex").write_text(page)

    run = subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], cwd=tmp_path, capture_output=True, text=True)

    assert run.returncode == 0, run.stdout


def test_notebooks_get_formulas():
    assert r"\perp - \lambda^{\mathrm{capacity}}_{\mathrm{gas}}" in bidding().model.compile()._repr_markdown_()


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("method", ["sos1", "indicator", "big_m", "strong_duality"])
def test_an_exported_file_has_the_same_optimum(method, suffix, tmp_path):
    path = tmp_path / f"bidding{suffix}"
    bidding().model.compile(method).write(path)

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()

    assert scip.getObjVal() == pytest.approx(20000)
    values = {variable.name: scip.getVal(variable) for variable in scip.getVars()}
    assert values["capacity.dual(coal)"] == pytest.approx(-950)
    if method == "big_m":
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(path))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(20000)


def test_a_failed_export_leaves_nothing(tmp_path):
    with pytest.raises(mpec.UnsupportedError, match="at most quadratic"):
        curved().compile().write(tmp_path / "model.lp")
    with pytest.raises(mpec.ModelError, match=r"\.lp or \.mps"):
        bidding().model.compile().write(tmp_path / "model.txt")
    with pytest.raises(mpec.MpecError, match="Cannot write"):
        bidding().model.compile().write(tmp_path / "absent" / "model.lp")
    assert not list(tmp_path.iterdir())


def test_notebooks_get_tables_of_a_model_and_a_result():
    model = bidding().model
    model.name = "<b>"

    assert "<td>market</td>" in model._repr_html_()
    assert "<b>" not in model._repr_html_()
    assert "<td>20000</td>" in model.solve()._repr_html_()
