PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# For tools that start other tools by name.
WITH_PATH := PATH="$(abspath $(BIN)):$$PATH"
INSTALL ?= $(BIN)/pip install -q --no-compile
# Otherwise each process that a test starts would compile pandas and SciPy again.
unexport PYTHONDONTWRITEBYTECODE
KERNELS := setup.py pyproject.toml $(wildcard $(addprefix tailspec/_kernels/*.,pyx pxd h))

.PHONY: demo test test-r test-dist test-sanitized test-oldest examples notebooks docs manual lint platforms clean
.PHONY: bench paper theorem coverage accuracy power alarms fuzz forecasts levels conditions episodes records faults peers mutants

demo: $(VENV)/.built
	@mkdir -p build && $(BIN)/python -c 'import tailspec as ts; \
	report = ts.report("logret(price)", data=ts.datasets.load("wti"), seed=1); \
	print(report, "\n\nSaved", report.save("build/oil.pdf"), "and", report.save("build/oil.html"))'

# Idle threads that spin would take the cores of the other workers.
test test-sanitized test-oldest mutants: export OMP_WAIT_POLICY := passive
test test-sanitized test-oldest mutants: export OPENBLAS_NUM_THREADS := 1

test: $(VENV)/.with-test
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(WITH_PATH) cython-lint tailspec/_kernels/*.pyx tailspec/_kernels/*.pxd
	$(BIN)/mypy

bench: $(VENV)/.with-test $(VENV)/.with-benchmarks
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/lazy_grid.py

paper: $(VENV)/.built
	$(BIN)/python benchmarks/paper.py

fuzz: $(VENV)/.with-test
	TAILSPEC_FUZZ_EXAMPLES=20000 $(BIN)/pytest -q tests/data/test_fuzz.py -o faulthandler_timeout=0

forecasts: $(VENV)/.with-arch
	$(BIN)/python benchmarks/forecasts.py
	$(BIN)/python benchmarks/value_at_risk.py

peers: $(VENV)/.with-benchmarks
	$(BIN)/python benchmarks/peers.py

records: $(VENV)/.with-benchmarks
	$(BIN)/python benchmarks/records.py $(RECORDS)

faults: $(VENV)/.with-benchmarks
	$(BIN)/python benchmarks/faults.py $(RECORDS)

mutants: $(VENV)/.with-test $(VENV)/.with-mutants
	$(BIN)/mutmut run
	$(BIN)/python benchmarks/mutants.py

coverage: $(VENV)/.built
	$(BIN)/python benchmarks/intervals.py
theorem accuracy power alarms levels conditions episodes: $(VENV)/.built
	$(BIN)/python benchmarks/$@.py

examples: $(VENV)/.built
	$(BIN)/python docs/examples.py
notebooks: $(VENV)/.with-notebooks
	$(WITH_PATH) jupyter execute --inplace vignettes/*.ipynb

# The site's source is one folder, so the links that leave docs/ are turned inwards.
docs: $(VENV)/.with-docs
	rm -rf build/manual build/site && mkdir -p build/manual/vignettes && cp -r docs/. build/manual
	for notebook in vignettes/*.ipynb; do sed 's#(\.\./docs/#(../#' $$notebook > build/manual/$$notebook; done
	sed 's#(\.\./r/vignettes/#(#' docs/r.md > build/manual/r.md && cp r/vignettes/*.Rmd build/manual
	$(BIN)/sphinx-build -q -W --keep-going build/manual build/site

manual: notebooks
	$(MAKE) docs

# An empty repository keeps R CMD check off the network.
test-r: export R_PROFILE_USER := $(abspath build/r/profile.R)
test-r: export RETICULATE_PYTHON := $(abspath $(BIN))/python
test-r: $(VENV)/.built
	rm -rf build/r && mkdir -p build/r/src/contrib && touch build/r/src/contrib/PACKAGES
	echo 'options(repos = c(CRAN = "file://$(abspath build/r)"))' > $(R_PROFILE_USER)
	cd build/r && R CMD build ../../r && R CMD check --no-manual tailspec_*.tar.gz
	grep -q '^Status: OK' build/r/tailspec.Rcheck/00check.log
	@grep 'FAIL' build/r/tailspec.Rcheck/tests/testthat.Rout

test-dist:
	PYTHON=$(PYTHON) .ci/distributions

test-sanitized: $(VENV)/.with-test
	PYTHON=$(abspath $(BIN))/python .ci/variant sanitized

test-oldest:
	PYTHON=$(PYTHON) .ci/variant oldest

platforms: $(VENV)/.built
	PYTHON=$(abspath $(BIN))/python .ci/platforms

clean:
	rm -rf build dist .venv* *.egg-info tailspec/_kernels/*.so

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# In the default mode, any folder named tailspec in the working directory would hide the package.
$(VENV)/.built: $(KERNELS) | $(BIN)/pip
	$(INSTALL) -e . --config-settings editable_mode=compat
	@touch $@

# Installs an extra's packages by name, which spares building the kernels again.
$(VENV)/.with-%: pyproject.toml $(VENV)/.built
	$(BIN)/python -c 'import tomllib; \
	project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	print(*project["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(INSTALL) -r $@.txt
	@touch $@
