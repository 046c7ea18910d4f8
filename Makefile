PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# pip does not compile an editable install, and Python may have been told not to cache.
COMPILE := $(BIN)/python -m compileall -q devices gateway hanhub tui web
# One more than the cores, because tests of running hubs spend much of their time waiting.
WORKERS ?= $(shell expr $$(nproc) + 1)

.PHONY: run test lint bench manual clean

# For example: make run ARGS="--port 9000 --speed 60"
run: .venv/.run
	@$(COMPILE)
	$(BIN)/hanhub demo $(ARGS)

test: .venv/.test $(if $(shell command -v npm),.venv/dcc-tools/.installed)
	@$(COMPILE)
	$(BIN)/pytest -q -n $(WORKERS) --dist loadscope --no-loadscope-reorder $(ARGS)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

# About 12 minutes. For some of it: make bench ARGS="decode replay"
bench: .venv/.run
	@$(COMPILE)
	$(BIN)/python bench/table.py $(ARGS)

# Every example in the README and docs/, from a wheel. For some pages: make manual ARGS="bench api"
manual: | $(BIN)/python
	$(BIN)/python -m tests.manual.run $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hanhub needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/.test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[test]'
	@touch $@ .venv/.run

# Smart DCC's client tools. Without them, the tests that use them skip.
.venv/dcc-tools/.installed: tests/dcc_tools/package.json | $(BIN)/python
	mkdir -p $(@D) && cp $< $(@D)
	-cd $(@D) && npm install --silent --no-package-lock --ignore-scripts --no-audit --no-fund && touch $(@F)

.venv/.lint: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[test,lint]'
	@touch $@ .venv/.test .venv/.run
