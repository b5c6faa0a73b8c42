PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/installed
	@$(BIN)/hiddenpop demo

# Each core has a worker, so the threads of NumPy's linear algebra would only wait on each other.
test: .venv/installed-dev demo
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev .venv-peers/installed
	$(BIN)/python benchmarks/rds_speed.py --peers .venv-peers/bin/python
	$(BIN)/python benchmarks/design_speed.py
	$(BIN)/python benchmarks/files_speed.py
	$(BIN)/python benchmarks/join_speed.py
	$(BIN)/python benchmarks/partners_speed.py
	$(BIN)/python benchmarks/impact_speed.py --peers .venv-peers/bin/python
	$(BIN)/python benchmarks/agents_speed.py --peers .venv-peers/bin/python
	$(BIN)/python benchmarks/collect_load.py
	$(BIN)/python benchmarks/collect_site.py
	$(BIN)/python benchmarks/workbench_speed.py

$(BIN)/python:
	@$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	@echo "Installing into .venv. This takes a minute or two, and is done once."
	@$(BIN)/python -m pip install --quiet --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

.venv-peers/installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	touch $@
