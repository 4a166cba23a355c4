# Each target sets up its own virtual environment, and renews it when pyproject.toml changes.
PYTHON ?= python3

.PHONY: demo test lint mutate benchmark clean

demo: .venv-demo/ready
	.venv-demo/bin/certattack synth examples/can-press.toml

# With workers started as on macOS or Windows: CERTATTACK_START=exec make test, or =spawn
test: .venv-test/ready
	.venv-test/bin/pytest --numprocesses auto

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy --strict
	.venv-test/bin/lint-imports

# One part alone: make mutate PART=listed
mutate: .venv-mutate/ready
	.venv-mutate/bin/python -m tests.mutation $(PART)

benchmark: .venv-benchmark/ready
	.venv-benchmark/bin/python -m benchmarks

clean:
	rm -rf .venv-demo .venv-test .venv-mutate .venv-benchmark

.venv-test/ready: EXTRAS = [test,lint]
.venv-mutate/ready: EXTRAS = [test,mutate,cvc5]
.venv-benchmark/ready: EXTRAS = [benchmark]
.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS)"
	touch $@
