# Each test/fuzz/NAME_fuzz.c is a libFuzzer target, built with clang in a folder of its own.

FUZZ ?= $(patsubst test/fuzz/%_fuzz.c,%,$(wildcard test/fuzz/*_fuzz.c))
FUZZ_SECONDS ?= 600
FUZZ_MAKE = $(MAKE) --output-sync SANITIZE=fuzz CC=clang BUILD=$(BUILD)/fuzz

.PHONY: fuzz fuzz-briefly fuzzers
fuzz:
	@$(INSTALL_PACKAGES) build fuzz
	@echo "Fuzzing for $(FUZZ_SECONDS) s each: $(FUZZ)"
	+@$(FUZZ_MAKE) fuzzers CORPUS=corpus FUZZ_FLAGS=-max_total_time=$(FUZZ_SECONDS)

# Starts from the seeds alone, with a fixed generator.
fuzz-briefly:
	@$(INSTALL_PACKAGES) build fuzz
	@rm -rf $(BUILD)/fuzz/brief
	+@$(FUZZ_MAKE) fuzzers CORPUS=brief FUZZ_FLAGS="-seed=$(or $(TEST_SEED),1) -max_total_time=2"

fuzzers: $(FUZZ:%=$(BUILD)/test/fuzz/%_fuzz.run)

FUZZED := $(filter-out %/main.o,$(call objects,src/options src/httpd src/rpc src/tracker \
	src/tracker/cluster)) $(CLIENT_ASSETS) $(TRACKER_ASSETS) $(LIBRARY)

$(BUILD)/test/fuzz/%_fuzz: $(BUILD)/test/fuzz/%_fuzz.o $(FUZZED)
	@echo "  LINK  $@"
	@$(LINK) -fsanitize=fuzzer $^ $(ENGINE_LIBS) $(TRACKER_LIBS) -o $@

$(BUILD)/test/fuzz/%_seeds: $(BUILD)/test/fuzz/%_fuzz.o $(BUILD)/test/fuzz/write_seeds.o $(FUZZED)
	@$(LINK) $^ $(ENGINE_LIBS) $(TRACKER_LIBS) -o $@

$(BUILD)/test/fuzz/%_fuzz.run: $(BUILD)/test/fuzz/%_fuzz $(BUILD)/test/fuzz/%_seeds
	@mkdir -p $(BUILD)/$(CORPUS)/$*
	@cd $(BUILD)/$(CORPUS)/$* && $(SANITIZED) $(abspath $(word 2,$^))
	@$(SANITIZED) $< -timeout=10 -artifact_prefix=$<- $(FUZZ_FLAGS) $(BUILD)/$(CORPUS)/$* \
		>$<.log 2>&1 || { tail -n 80 $<.log; exit 1; }
	@echo "  FUZZ  $*: $$(grep '^Done' $<.log)"
