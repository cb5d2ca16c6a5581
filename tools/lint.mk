# Every warning is an error here, in tests as in the product.

C_SOURCES := $(wildcard src/*/*.c src/*/*/*.c test/*/*.c tools/*/*.c)
C_HEADERS := $(wildcard include/*/*.h src/*/*.h src/*/*/*.h test/*/*.h tools/*/*.h)
SCRIPTS := $(wildcard .ci/run tools/*.sh tools/*/*.sh) tools/debian/postinst tools/debian/prerm

.PHONY: lint lint-c lint-scripts
lint:
	@$(INSTALL_PACKAGES) build gtk test lint
	@$(MAKE) --keep-going --output-sync WERROR=1 BUILD=$(BUILD)/lint lint-scripts lint-c

lint-c: $(C_SOURCES:%.c=$(BUILD)/%.tidy)
	@echo "  LINT  clang-format"
	@clang-format --dry-run --Werror $(C_SOURCES) $(C_HEADERS)

# The object stands for the headers that the source includes, and for the compiler's verdict.
$(BUILD)/%.tidy: %.c $(BUILD)/%.o .clang-tidy
	@echo "  TIDY  $<"
	@clang-tidy --quiet $< -- $(LANGUAGE) -Itest -fno-caret-diagnostics
	@touch $@

lint-scripts:
	@echo "  LINT  flake8, mypy, shellcheck"
	@flake8 tools test
	@mypy --config-file .mypy.ini --cache-dir $(BUILD)/mypy --no-error-summary tools
	@shellcheck $(SCRIPTS)

include tools/lint_web.mk
