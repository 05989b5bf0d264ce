PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
CPP := $(shell find core_cpp -name '*.[ch]pp')
GL := libegl1 libgl1 libopengl0 libgl1-mesa-dri
export PATH := $(BIN):$(PATH)
# The tests start many processes, and each would compile every module anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint test-core test-python test-wired test-aarch64 test-sanitized format opengl

demo: .venv/installed opengl
	$(BIN)/pyctrl demo $(TASK)

test: .venv/tools
	$(MAKE) --jobs 3 lint test-core test-python
	$(MAKE) test-wired

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@$(BIN)/clang-format --dry-run --Werror $(CPP)
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the core alone in build/$(1), with the options $(2), and runs its tests.
define core
	$(BIN)/cmake -S. -Bbuild/$(1) -GNinja $(2) -DPYCTRL_EIGEN_PREFIX="$$($(BIN)/python -c \
	  'import importlib.metadata as m; print(m.distribution("cmeel-eigen").locate_file("cmeel.prefix"))')"
	$(BIN)/cmake --build build/$(1) --parallel 2
	$(BIN)/ctest --test-dir build/$(1) --verbose --no-tests=error
endef

test-core: .venv/tools
	$(call core,core,-DPYCTRL_BINDINGS=OFF -DPYCTRL_TESTS=ON)

test-sanitized: .venv/tools
	$(call core,sanitized,-DPYCTRL_SANITIZE=ON)

# Needs Debian's g++-aarch64-linux-gnu and qemu-user.
test-aarch64: .venv/tools
	$(call core,aarch64,--toolchain $(CURDIR)/core_cpp/aarch64.cmake)

test-python: .venv/tools opengl
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder --ignore tests/wired

# In real time, so with the machine to themselves.
test-wired: .venv/tools opengl
	$(BIN)/pytest tests/wired

format: .venv/tools
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	@$(BIN)/clang-format -i $(CPP)

.venv/installed: pyproject.toml setup.py CMakeLists.txt $(CPP) pyctrl/perception/_pixels.pyx
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -c 'import tomllib; \
	  print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")' | \
	  $(BIN)/pip install --quiet --requirement /dev/stdin
	PYCTRL_BUILD_DIR=build/core $(BIN)/pip install --quiet --no-build-isolation --editable .
	touch $@

# Extras by themselves, since asking pip for them would compile the core again.
define extras
	$(BIN)/pip install --quiet --no-compile $$($(BIN)/python -c 'import sys, tomllib; \
	  extras = tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]; \
	  print(*(name for extra in sys.argv[1:] for name in extras[extra]))' $(1))
	touch $@
endef

.venv/tools: .venv/installed
	$(call extras,dev)

# For `python -m benchmarks core`.
.venv/peers: .venv/installed
	$(call extras,peers)

# For `python -m benchmarks rules`, and the tests of exported rules.
.venv/planners: .venv/installed
	$(call extras,engines domains)

# The RealSense client needs Debian's libusb-1.0-0.
.venv/devices: .venv/installed
	$(call extras,realsense ur xarm ros gpio pedal)

# All that a test can use. Where the sentence model cannot be fetched, its test skips.
.venv/optional: .venv/installed
	$(call extras,dev realsense ur xarm ros gpio pedal engines domains words fleet browser)
	touch .venv/tools .venv/devices .venv/planners
	-$(BIN)/pyctrl --home .venv/home tidy fetch

# The twin renders through Mesa. Where that is missing, install it if no password is needed.
opengl:
	@if command -v apt-get >/dev/null && ! dpkg -s $(GL) >/dev/null 2>&1; then \
	  root=$$([ "$$(id -u)" = 0 ] || echo sudo -n); \
	  echo "Installing $(GL) for the twin's camera."; \
	  { $$root apt-get update -qq && $$root apt-get install -y -qq $(GL); } || \
	    echo "That failed. If the twin cannot render, run: sudo apt install $(GL)"; \
	fi
