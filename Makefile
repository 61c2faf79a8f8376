PYTHON ?= python3
BIN := .venv/bin
FALLBACK_TESTS ?= tests/compute/test_lanes.py tests/compute/test_random.py tests/mechanics tests/scattering tests/shipped

# Byte code is written on first use, which is minutes quicker than compiling every dependency.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-fallback test-oldest lint format docs

demo: .venv/installed
	mkdir -p build
	$(BIN)/iondrift ccs examples/tetramethylammonium.xyz examples/choline.xyz
	$(BIN)/iondrift mobility examples/tetramethylammonium.xyz --field 0:200:20 --plot build/mobility.png
	@echo "The plot is in build/mobility.png"

# The two test processes fill the cores, where idle BLAS and OpenMP threads would only spin. Files go in the order of
# their names, since by their number of tests the slowest would come last.
test: .venv/installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

# The physics again, through Numba's public interface, as it runs with a Numba that the fast loader is not tested on.
test-fallback: .venv/installed-dev
	IONDRIFT_FAST_LOADER=0 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile $(FALLBACK_TESTS)

# With the lowest versions that pyproject.toml allows.
test-oldest: .venv/installed-dev
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/oldest
	$(BIN)/uv pip compile --quiet pyproject.toml --extra cluster --extra md --extra web --resolution lowest-direct \
		--python build/oldest --output-file build/oldest/lowest.txt
	$(BIN)/uv pip install --quiet --python build/oldest --override build/oldest/lowest.txt --editable '.[cluster,md,test,web]'
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 build/oldest/bin/pytest -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/manual
	@echo "The manual is in build/manual/index.html"

format: .venv/installed-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/installed
