# Each target sets up what it needs. Only Python 3.11 or later is assumed: `make PYTHON=python3.12` picks one.

PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)

# Relative, and with modules in place of scripts, so that the checkout's path may hold spaces.
PY := .venv/bin/python
PIP := -m pip install --quiet --disable-pip-version-check --no-compile
# uv installs several times faster. pip stands in where uv fails, or where pip is set up to use a mirror.
install = { ! $(PY) -m pip config list | grep -q '\.index-url' && $(PY) $(PIP) uv \
	&& $(PY) -m uv pip install --quiet --python $(PY) --editable $(1); } || $(PY) $(PIP) --editable $(1)
# Bytecode saves seconds at every start. Unlike pip, this uses all cores and skips the libraries' own tests.
COMPILE := -m compileall -qq -j 0 -x '/tests/'

.PHONY: run install test test-cluster test-lowest lint docs audit bench

run: .venv/installed  # make run ARGS="my_study.yaml --out mine" runs another study
	$(PY) -m invlab run $(or $(ARGS),config/config.yaml)

install: .venv/installed

# Every core has a test of its own, so threads for linear algebra would only get in each other's way.
test: .venv/installed-dev
	OMP_NUM_THREADS=1 $(PY) -m pytest -n auto --dist worksteal $(ARGS)

test-cluster: .venv-cluster/installed
	sh tests/cluster/run.sh .venv-cluster/bin/python -m pytest -p no:cacheprovider -m cluster tests/cluster $(ARGS)

# The readers' tests and small studies, on the oldest versions that pyproject.toml allows.
test-lowest: .venv-lowest/installed
	OMP_NUM_THREADS=1 .venv-lowest/bin/python -m pytest -p no:cacheprovider tests/reading tests/study/test_small_study.py $(ARGS)

docs: .venv-docs/installed
	.venv-docs/bin/python -m sphinx --quiet --fail-on-warning --fresh-env --doctree-dir .venv-docs/doctrees docs site

audit: .venv/installed
	OMP_NUM_THREADS=1 $(PY) -m audit $(ARGS)

lint: .venv/installed-dev
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy src

bench: .venv-bench/installed
	for script in benchmarks/speed.py $(wildcard benchmarks/speed_of_*.py); do .venv-bench/bin/python $$script $(ARGS) || exit; done

.venv/installed: pyproject.toml
	@test -n "$(PYTHON)" || { echo "invlab needs Python 3.11 or later. Install it, or name it: make PYTHON=PATH" >&2; exit 2; }
	@echo "Installing invlab and its libraries into .venv" >&2
	@$(PY) -m pip --version >/dev/null 2>&1 || "$(PYTHON)" -m venv .venv
	@$(call install,.)
	@$(PY) $(COMPILE) .venv/lib src || true
	@touch $@

.venv/installed-dev: .venv/installed
	@echo "Installing the tools for tests into .venv" >&2
	@$(call install,'.[dev]')
	@$(PY) $(COMPILE) .venv/lib || true
	@touch $@

# An environment that sees all of .venv, for packages that ordinary runs should not have.
SITE := import sysconfig; site = sysconfig.get_path("purelib")
define layer
	@$(PY) -m venv --without-pip $(@D)
	@$(PY) -c '$(SITE); print(f"import site; site.addsitedir({site!a})")' \
		> "$$($(@D)/bin/python -c '$(SITE); print(site)')/base.pth"
endef

# Where Slurm's controller is down, its plugin delays every start of Snakemake by seconds.
.venv-cluster/installed: .venv/installed-dev
	$(layer)
	$(@D)/bin/python $(PIP) --editable '.[slurm]'
	@$(PY) $(COMPILE) $(@D)/lib || true
	@touch $@

.venv-docs/installed: .venv/installed
	$(layer)
	$(@D)/bin/python $(PIP) --editable '.[docs]'
	@touch $@

.venv-lowest/installed: .venv/installed
	@$(PY) -m venv $(@D)
	@$(PY) .ci/lowest_versions.py > $(@D)/versions.txt
	$(@D)/bin/python $(PIP) --requirement $(@D)/versions.txt --editable . pytest hypothesis
	@touch $@

# stockpyl requires its documentation tools, which its solvers do not use.
.venv-bench/installed: .venv/installed
	$(layer)
	$(@D)/bin/python $(PIP) --no-deps stockpyl==1.0.2 jsonpickle
	$(@D)/bin/python $(PIP) quantecon
	@touch $@
