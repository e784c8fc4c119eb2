"""What a user meets first: the import, and a result as a cell's last line."""

import subprocess
import sys

import pysr
from tests.helpers import fit


def test_heavy_libraries_wait_until_they_are_needed(trial, tmp_path):
    fit(trial).save(tmp_path / "rule.json")
    code = f"""
import sys, pysr
pysr.load({str(tmp_path / "rule.json")!r}).predict(dict.fromkeys(["x1", "x2", "x3", "x4", "x5"], 0))
print([name for name in ("sklearn", "statsmodels", "matplotlib", "jinja2") if name in sys.modules])
from pysr._runtime.parallel import single_threaded
with single_threaded():
    import sklearn.ensemble, threadpoolctl
    print({{pool["num_threads"] for pool in threadpoolctl.threadpool_info()}})
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["[]", "{1}"]


def test_results_show_their_rule_without_cross_validating(trial, monkeypatch):
    res = fit(trial)
    evaluation = res.cross_validate(cv=2)
    monkeypatch.delattr(pysr.Results, "cross_validate")
    assert f"{(res.predict() == 2).mean():.0%} get arm 2" in res._repr_html_()
    assert "has not been evaluated" in res._repr_html_()
    assert evaluation.verdict in evaluation._repr_html_()
