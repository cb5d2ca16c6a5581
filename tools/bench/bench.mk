# The benchmark, and the programs that only it needs.

.PHONY: bench

$(BUILD)/tracker-load: $(call objects,tools/load) $(LOWER_LAYERS)
	@echo "  LINK  $@"
	@$(LINK) $^ -o $@

unpacked = $(abspath $(BUILD))/$(1)/usr/bin

bench:
	@$(INSTALL_PACKAGES) build run test rivals bench
	@tools/packages.sh opentracker $(BUILD)/opentracker
	@tools/packages.sh transmission-daemon $(BUILD)/transmission
	@tools/packages.sh nats-server $(BUILD)/nats
	@$(MAKE) programs $(BUILD)/tracker-load
	@PATH="$$PATH:$(BROKER_PATH):$(abspath $(BUILD)):$(call unpacked,opentracker):$(call unpacked,transmission)" \
		BITTORRENT=$(BIN)/bittorrent PYTHONPATH=tools $(PYTHON) -m bench \
		$(ROWS:%=--rows=%) $(SIZE:%=--size=%) $(RUNS:%=--runs=%) $(DISK:%=--disk=%)
