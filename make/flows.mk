.PHONY: bench-flows

bench-flows: .venv/runtime.done
	$(BIN)/python -m benchmarks.flows
