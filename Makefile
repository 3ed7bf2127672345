PYTHON ?= python3
VENV ?= .venv
DATA ?= ../shared/data
BIN = $(VENV)/bin

.PHONY: demo test lint bench score

demo: $(VENV)/installed
	$(BIN)/ccstream demo -y

test: $(VENV)/installed-dev
	$(BIN)/pytest --numprocesses 3 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# OpenCV's contrib wheel overwrites the plain one, so the peer gets an environment of its own.
bench: $(VENV)/installed-dev $(VENV)-peer/installed
	$(BIN)/python -m tools.bench --peer $(VENV)-peer/bin/python
	$(BIN)/python -m tools.bench.live --peer $(VENV)-peer/bin/python
	$(BIN)/python -m tools.bench.shadows
	$(BIN)/python -m tools.bench.links
	$(BIN)/python -m tools.bench.batch
	$(BIN)/python -m tools.bench.compositing $(DATA)
	$(BIN)/python -m tools.bench.calibration $(DATA)

score: $(VENV)/installed-dev $(VENV)-peer/installed
	$(BIN)/python -m tools.score $(DATA)
	$(BIN)/python -m tools.score $(DATA) --suite skin
	$(BIN)/python -m tools.score $(DATA) --suite shadows
	$(BIN)/python -m tools.reproduce $(DATA)
	$(VENV)-peer/bin/python -m tools.score $(DATA) --peers

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/installed

$(VENV)-peer/installed:
	$(PYTHON) -m venv $(VENV)-peer
	$(VENV)-peer/bin/pip install --quiet opencv-contrib-python-headless av colour-science
	touch $@
