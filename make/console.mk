# The console has no build step. These are for those who change it, and `console-lint` needs Node.js.

CONSOLE := operator/stepwell/web/console/static

.PHONY: console-screenshot console-lint

console-screenshot: .venv/dev.done chromium
	$(BIN)/python -m tests.console.screenshot

console-lint:
	npx --yes prettier@3.10.3 --print-width 110 --check $(CONSOLE)/*.html '$(CONSOLE)/**/*.{js,css}'
	npx --yes --package typescript@7.1.2 tsc --noEmit --allowJs --checkJs --strict --noUnusedLocals \
		--target es2024 --module es2022 $(CONSOLE)/main.js
