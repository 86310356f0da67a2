.PHONY: bench-jq

bench-jq: .venv/runtime.done
	$(BIN)/python -m benchmarks.expressions
