PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := setup.py pyproject.toml $(wildcard $(addprefix tailspec/_kernels/*.,pyx pxd h))

.PHONY: demo test lint bench paper theorem coverage accuracy power clean

demo: $(VENV)/.built
	@$(BIN)/python -c 'import tailspec as ts; \
	oil = ts.datasets.load("wti"); \
	print(ts.spectral_tail("logret(price) ~ lag(1:5)", data=oil, seed=1).summary())'

test: $(VENV)/.with-test
	$(BIN)/pytest -q

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint tailspec/_kernels/*.pyx tailspec/_kernels/*.pxd
	$(BIN)/mypy

bench: $(VENV)/.with-arch
	$(BIN)/python benchmarks/speed.py

paper: $(VENV)/.built
	$(BIN)/python benchmarks/paper.py

theorem coverage accuracy power: $(VENV)/.built
	$(BIN)/python benchmarks/$@.py

clean:
	rm -rf build dist .venv* *.egg-info tailspec/_kernels/*.so

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: $(KERNELS) | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

# Installs an extra's packages by name, which spares building the kernels again.
$(VENV)/.with-%: pyproject.toml $(VENV)/.built
	$(BIN)/python -c 'import tomllib; \
	project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	print(*project["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(BIN)/pip install -q -r $@.txt
	@touch $@
