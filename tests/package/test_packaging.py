import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import pysr

ROOT = Path(__file__).parents[2]
USE = """
import sys
sys.modules["rpy2"] = None
sys.path.insert(0, "site")
import pysr
assert "site" in pysr.__file__.split("/") or "site" in pysr.__file__.split("\\\\"), pysr.__file__
print([len(getattr(pysr.datasets, name)()) for name in pysr.datasets.__all__])
print(pysr.SR.from_formula("units ~ mcv", pysr.datasets.load_donors(), "interval").fit(0).nobs)
"""


@pytest.mark.slow
def test_a_wheel_works_outside_the_checkout_without_r(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__", "runs"))
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=source, check=True)
    zipfile.ZipFile(next(source.glob("dist/pysr_itr-*.whl"))).extractall(tmp_path / "site")
    shutil.rmtree(source)
    used = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True)
    assert used.stdout.splitlines() == ["[929, 884, 2825, 900]", "884"], used.stderr


@pytest.mark.parametrize("file", ["CITATION.cff", "r_bridge/pysr/DESCRIPTION"])
def test_the_version_is_the_same_everywhere(file):
    assert re.findall(r"^[Vv]ersion: (.*)", (ROOT / file).read_text(), re.MULTILINE) == [pysr.__version__]
