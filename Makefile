PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test expected lint site benchmarks tables

demo: $(VENV)/.base
	mkdir -p build
	$(BIN)/quditc lattice cube --dim 3 --steps 2 -o build/cube.qir
	$(BIN)/quditc build/cube.qir --passes --emit stats
	$(BIN)/quditc run build/cube.qir --passes --set t=0.32

test: $(VENV)/.test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

# Rewrites the expected output of each case in tests/passes.
expected: $(VENV)/.test
	$(BIN)/python tests/test_pass_files.py

# mypy and import-linter need the layers inside the package, as they are once installed.
lint: $(VENV)/.lint $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/assembled && mkdir -p build/assembled
	cp -R quditir build/assembled && cp -R frontends passes backends build/assembled/quditir
	cd build/assembled && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml -p quditir
	cd build/assembled && $(abspath $(BIN))/lint-imports --config ../../pyproject.toml

site: $(VENV)/.site
	$(BIN)/mkdocs build

benchmarks: $(VENV)/.benchmarks
	for script in benchmarks/bench_*.py; do $(BIN)/python $$script || failed=1; done; exit $${failed:-0}

# Rebuilds the circuits behind the counts in the manual, and rewrites the pages.
tables: $(VENV)/.test
	$(BIN)/python benchmarks/write_tables.py

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.site $(VENV)/.benchmarks: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
