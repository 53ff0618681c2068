PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest lint docs schemas benchmarks validate

demo: .venv/.run
	$(BIN)/mrgraph demo

test: .venv/.test
	$(BIN)/pytest -q -n auto --dist worksteal

# The tests on the oldest version of each library that pyproject.toml allows.
test-lowest: | $(BIN)/python
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --editable ".[cluster,pgen,vcf]"
	$(BIN)/uv pip freeze --quiet --python .venv-lowest --exclude-editable > .venv-lowest/lowest.txt
	$(BIN)/uv pip install --quiet --python .venv-lowest --constraint .venv-lowest/lowest.txt --editable ".[test]"
	.venv-lowest/bin/pytest -q -n auto --dist worksteal

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.docs
	$(BIN)/mkdocs build

# Everything that is made from the code: the schemas and two pages of the manual.
schemas: .venv/.run
	$(BIN)/python schemas/generate.py
	$(BIN)/python docs/generate_columns.py
	$(BIN)/python docs/generate_commands.py

benchmarks: .venv/.test
	$(BIN)/python -m benchmarks

validate: .venv/.run
	$(BIN)/python -m validation

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.test .venv/.lint .venv/.docs: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@ .venv/.run
