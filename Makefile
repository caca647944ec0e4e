# Every target sets up its own environment in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
READY_FOR_DEVELOPMENT := .venv/installed-dev

# SCHEDULER=tcp://host:port runs on a Dask cluster; WORKERS=N limits the embedded one.
CLUSTER := $(if $(SCHEDULER),--scheduler $(SCHEDULER)) $(if $(WORKERS),--workers $(WORKERS))
# Where the replications go.
RUNS ?= runs
# ONLY="name ..." selects among the tables, published experiments or benchmarks.
TABLES := $(or $(ONLY),$(patsubst experiments/tables/%_table.toml,%,$(wildcard experiments/tables/*.toml)))
# The tables that are fitted to exact laws where their cells have them.
EXACT := boswijk_franses boswijk_franses_monthly canova_hansen_periods hegy_monthly \
	hegy_short_periods seasonal_rank_quarterly

.PHONY: table1 test test-slow test-fallback faults cluster slurm windows arm64 lint pin docs reproduce gallery tables validate bench pipeline scale

table1: $(READY)
	$(BIN)/cvgen run busetti2003_table1 --store $(RUNS)/busetti2003_table1.zarr $(CLUSTER)

test: $(READY_FOR_DEVELOPMENT)
	$(BIN)/pytest -n auto --dist loadfile

test-slow: $(READY_FOR_DEVELOPMENT)
	$(BIN)/pytest -m slow -n auto

# The twins under Numba's own pipeline. Optimising less only shortens the wait.
test-fallback: $(READY_FOR_DEVELOPMENT)
	CVGEN_PIPELINE=numba NUMBA_OPT=1 $(BIN)/pytest tests/families/test_twins.py

faults: $(READY_FOR_DEVELOPMENT)
	$(BIN)/pytest -m faults

cluster: $(READY_FOR_DEVELOPMENT)
	$(BIN)/pytest -m hosts -s

slurm: $(READY_FOR_DEVELOPMENT)
	$(BIN)/pytest -m slurm -s

windows arm64: $(READY)
	bash tests/platforms/emulate.sh $@ build/$@

lint: $(READY_FOR_DEVELOPMENT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pin: $(READY_FOR_DEVELOPMENT)
	$(BIN)/python tests/pin_release.py

docs: $(READY)
	$(BIN)/pip install --quiet --editable '.[docs]'
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

reproduce: $(READY)
	$(BIN)/python -m cvgen.studies.reproduction $(ONLY) --folder $(RUNS) $(CLUSTER)

# The plug-in goes into a folder of its own, so that its names stay out of .venv.
gallery: $(READY)
	$(BIN)/pip install --quiet --no-deps --upgrade --target build/gallery experiments/gallery
	PYTHONPATH=build/gallery $(BIN)/python -m cvgen_gallery $(if $(REPLICATIONS),--replications $(REPLICATIONS))

tables: $(READY)
	@set -e; for name in $(TABLES); do \
		$(BIN)/cvgen run $${name}_table --store $(RUNS)/$${name}_table.zarr $(CLUSTER) > /dev/null; \
		case " $(EXACT) " in *" $$name "*) exact=--exact;; *) exact=;; esac; \
		$(BIN)/cvgen fit $(RUNS)/$${name}_table.zarr -o tables/$$name.json $$exact; \
	done

validate: $(READY)
	$(BIN)/cvgen validate $(ONLY)

bench: $(READY)
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python experiments/benchmarks/speed.py $(ONLY)

pipeline: $(READY)
	$(BIN)/python experiments/benchmarks/pipeline.py

scale: $(READY)
	$(BIN)/python experiments/benchmarks/scale.py $(ONLY)

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cvgen needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv

$(READY): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(READY_FOR_DEVELOPMENT): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $(READY) $@
