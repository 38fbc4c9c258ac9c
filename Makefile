# Each target makes the virtual environment it needs.
PYTHON ?= python3
# pip would compile on one core, and compile the packages' own tests too.
COMPILE = .venv/bin/python -m compileall -q -j 0 -x /tests/

.PHONY: demo test lint bench docs gallery site tools clean

demo: .venv/.run
	.venv/bin/ionlake demo --archive demo-archive
	@echo "Run '. .venv/bin/activate' first, so that your shell finds ionlake."

test: .venv/.test
	.venv/bin/python -m compileall -q ionlake
	.venv/bin/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/.lint
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/mypy --platform win32 --cache-dir .mypy_cache/win32

bench: .venv/.bench
	.venv/bin/python -m compileall -q ionlake
	.venv/bin/python benchmarks/run.py

docs: .venv/.run
	.venv/bin/python docs/generate.py

gallery: demo
	.venv/bin/python docs/gallery.py

site: .venv/.site
	.venv/bin/mkdocs build --strict

# One install for lint, site and test is quicker than three, and lets them run side by side.
tools: .venv/.lint,site,test
	touch .venv/.lint .venv/.site .venv/.test

clean:
	rm -rf .venv .bench build site demo-lake demo-archive *.egg-info

.venv/bin/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | .venv/bin/python
	.venv/bin/pip install --quiet --no-compile --editable .
	-$(COMPILE) .venv/lib ionlake >/dev/null
	touch $@

.venv/.%: pyproject.toml | .venv/bin/python
	.venv/bin/pip install --quiet --no-compile --editable '.[$*]'
	-$(COMPILE) .venv/lib >/dev/null
	touch $@
