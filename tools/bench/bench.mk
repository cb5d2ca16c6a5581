# The benchmark, and the programs that only it needs.

.PHONY: bench bench-programs bench-chart

BENCH_PROGRAMS := $(addprefix $(BUILD)/,tracker-load peer-crowd bare-pipe)

$(BUILD)/tracker-load: $(call objects,tools/load)
$(BUILD)/peer-crowd: $(call objects,tools/crowd)
$(BUILD)/bare-pipe: $(call objects,tools/pipe)
$(BENCH_PROGRAMS): $(LOWER_LAYERS)
	@echo "  LINK  $@"
	@$(LINK) $(filter %.o,$^) $(LOWER_LAYERS) $(call libraries,libcrypto) -o $@

bench-programs: programs $(BENCH_PROGRAMS)
	@:

unpacked = $(abspath $(BUILD))/$(1)/usr/bin
NO_SLOW := $(filter no,$(SLOW))

# Where BiglyBT cannot be had, the benchmark leaves it out and says so.
bench:
	@$(INSTALL_PACKAGES) build run test rivals bench
	-@$(if $(NO_SLOW),:,$(INSTALL_PACKAGES) vuze)
	@tools/packages.sh opentracker $(BUILD)/opentracker
	@tools/packages.sh transmission-daemon $(BUILD)/transmission
	@tools/packages.sh nats-server $(BUILD)/nats
	@$(MAKE) bench-programs
	@PATH="$$PATH:$(BROKER_PATH):$(abspath $(BUILD)):$(call unpacked,opentracker):$(call unpacked,transmission)" \
		BITTORRENT=$(BIN)/bittorrent PYTHONPATH=tools $(PYTHON) -m bench \
		$(ROWS:%=--rows=%) $(SIZE:%=--size=%) $(RUNS:%=--runs=%) $(DISK:%=--disk=%) \
		$(SAVE:%=--save=%) $(if $(ONLY),--only="$(ONLY)") $(if $(NO_SLOW),--no-slow)

bench-chart:
	@PYTHONPATH=tools $(PYTHON) -m bench.chart $(RESULTS) --output $(or $(CHART),docs/performance.svg)
