PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := $(VENV)-oldest
QUICK_TESTS := tests/inputs tests/compat tests/storage tests/report/test_plots.py tests/svm/test_penalties.py \
  tests/evaluation/test_plain_inference.py tests/evaluation/test_heterogeneity.py
# The tests run in one process a core, so threads within them would only compete.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# Most of what is installed is never imported, so Python compiles the rest as it goes. It must keep the result,
# because many tests start a Python of their own.
INSTALL := -m pip install --quiet --no-compile
WITH_R_PACKAGE := R_LIBS="$(abspath $(VENV))/r-library:$$R_LIBS" RETICULATE_PYTHON="$(abspath $(BIN))/python"
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-slow test-oldest examples vignettes docs lint lint-r environment rpy2 r-package

demo: $(VENV)/.base
	$(BIN)/python vignettes/demo.py

test: $(VENV)/.test rpy2
	$(ONE_THREAD) $(BIN)/python -m pytest -n auto --dist worksteal -rs -m "not slow"

test-all: test test-oldest test-slow

# R CMD check, the wheel, installing from R, Dask, and larger versions of a few tests.
test-slow: $(VENV)/.test rpy2
	$(ONE_THREAD) $(BIN)/python -m pytest -n auto --dist worksteal -rs -m slow

# A quick subset, on the oldest dependencies that setup.cfg allows. Their wheels need the oldest Python that it allows.
test-oldest: $(OLDEST)/.test
	$(ONE_THREAD) $(OLDEST)/bin/python -m pytest -n auto --dist worksteal --disable-warnings $(QUICK_TESTS)

# Runs the manual's examples, and rewrites their printed output and the figures. Needs R.
examples: $(VENV)/.test rpy2 r-package
	$(WITH_R_PACKAGE) $(BIN)/python docs/site/examples.py
	$(BIN)/python docs/figures/draw.py

# Runs every vignette and stores its output. Needs R, with rmarkdown, mice and pandoc.
vignettes: $(VENV)/.vignettes rpy2 r-package
	$(BIN)/python vignettes/run.py
	$(WITH_R_PACKAGE) Rscript vignettes/run.R

r-package: $(VENV)/.base
	mkdir -p $(VENV)/r-library
	R CMD INSTALL --library=$(VENV)/r-library r_bridge/pysr

# Builds the manual in build/site. Any warning fails it, such as for a broken link or a missing docstring.
docs: $(VENV)/.docs
	rm -rf build/site docs/generated
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site --doctree-dir build/site/.doctrees . build/site
	@echo "Open build/site/index.html"

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lint-r:
	Rscript -e 'pkgload::load_all("r_bridge/pysr", quiet = TRUE)' \
	  -e 'found <- lintr::lint_package("r_bridge/pysr"); print(found); quit(status = length(found) > 0)'

# Installs everything at once. Other targets can then run side by side, with no two installs in one environment.
environment: $(VENV)/.base rpy2
	$(BIN)/python $(INSTALL) --editable '.[test,lint,vignettes,docs]'
	touch $(VENV)/.test $(VENV)/.lint $(VENV)/.vignettes $(VENV)/.docs

# Which rpy2 works depends on the version of R. Parts of 3.6 that were left in place would break 3.5.
rpy2: $(VENV)/.base
	@wanted=$$($(BIN)/python -c 'from r_bridge._session import suitable_rpy2; print(suitable_rpy2() or "")'); \
	stale=$$($(BIN)/python -c 'import sys, r_bridge._session as s; print(s.to_remove_first(sys.argv[1]))' "$$wanted"); \
	if [ -n "$$stale" ]; then $(BIN)/python -m pip uninstall --quiet --yes $$stale; fi; \
	if [ -z "$$wanted" ]; then echo "R was not found, so the R tests will be skipped."; \
	else $(BIN)/python $(INSTALL) "$$wanted" || echo "rpy2 could not be installed; see docs/r.md."; fi

$(VENV)/.base: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python $(INSTALL) --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.vignettes $(VENV)/.docs: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python $(INSTALL) --editable '.[$*]'
	touch $@

# The newest pyarrow installs beside NumPy 1, and then refuses to load.
$(OLDEST)/.test: setup.cfg .ci/oldest.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python $(INSTALL) --constraint $(OLDEST)/constraints.txt \
	  --editable . hypothesis polars 'pyarrow<21' pytest pytest-xdist
	touch $@
