PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
APT = $(if $(filter 0,$(shell id -u)),,sudo) apt-get

.PHONY: install demo test quick dates lint manual reference pictures services oracle nlme bench chaos validation

install: .venv/installed

demo: install
	$(BIN)/armswing demo

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses=logical --dist=loadfile

QUICK := $(BIN)/pytest --numprocesses=logical --dist=worksteal -m "not slow"

quick: .venv/installed-dev
	$(QUICK)

# A Monday's first minutes, a Sunday's last, a clock change in Europe, and a New Year's Eve.
dates: .venv/installed-dev
	$(QUICK) --now=2027-02-01T00:01Z
	$(QUICK) --now=2027-02-07T23:58Z
	$(QUICK) --now=2027-03-28T00:59Z
	$(QUICK) --now=2027-12-31T23:58Z

lint: .venv/installed-dev manual
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

manual: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

reference: install
	$(BIN)/python -m scripts.manual.reference

pictures: .venv/installed-dev
	$(BIN)/python -m scripts.manual.pictures

# Real Kafka, InfluxDB, PostgreSQL, SeaweedFS, Chromium and Compose for the tests. Debian only.
services:
	$(PYTHON) scripts/services.py install

# ParaDigMa, for the parity tests and the benchmark. It pins an old scikit-learn, so it lives apart.
oracle: .cache/oracle/installed

# R's mixed models, the peer of `armswing progression`. Debian only.
nlme:
	Rscript -e 'library(nlme)' 2>/dev/null || $(APT) install --yes --no-install-recommends r-cran-nlme

bench: export OPENBLAS_NUM_THREADS = 1
bench: .venv/installed-dev services oracle
	$(BIN)/python -m benchmarks.analysis
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.load --watches 2000 --minutes 7 --no-backlog --evening
	$(BIN)/python -m benchmarks.load --watches 3000 --minutes 7 --no-backlog --evening
	$(BIN)/python -m benchmarks.archive
	$(BIN)/python -m benchmarks.reprocess
	$(BIN)/python -m benchmarks.upkeep
	$(BIN)/python -m benchmarks.cohort_page
	$(BIN)/python -m benchmarks.oversight

chaos: .venv/installed-dev services
	$(BIN)/python -m benchmarks.chaos

validation: .venv/installed-dev oracle nlme
	$(BIN)/python -m benchmarks.validation
	$(BIN)/python -m benchmarks.validation.progression

# The pins are those of Python 3.11, and have wheels up to 3.13. Later ones resolve afresh.
PINS = $(shell $(PYTHON) -c "import sys; print('-c constraints.txt' * (sys.version_info < (3, 14)))")

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) $(PINS) --editable .
	$(BIN)/python -m compileall -q armswing
	$(BIN)/python -m armswing.streams.warm_up
	touch $@

.venv/installed-dev: .venv/installed
	$(PIP) $(PINS) --editable '.[dev]'
	touch $@

.cache/oracle/installed:
	$(PYTHON) -m venv .cache/oracle
	.cache/oracle/bin/python -m pip install --quiet paradigma==1.1.2 pyarrow
	touch $@
