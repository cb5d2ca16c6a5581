# The end-to-end tests, and the goals that gather all the suites.

SERVERS = $(abspath $(BUILD))/opentracker/usr/bin:$(abspath $(BUILD))/nginx/usr/sbin:$(BROKER_PATH)
E2E = PATH="$$PATH:$(SERVERS):$(abspath $(BUILD))" BITTORRENT=$(BIN)/bittorrent \
	$(SANITIZED) $(PYTHON) test/e2e/run.py
# The tests that also run under the sanitizers.
E2E_SANITIZED := test_swarm test_aria2c test_resume test_tracker test_port_mapping

.PHONY: test test-all test-wider test-rivals test-browser test-chaos test-sanitizers test-sanitized
test:
	@$(INSTALL_PACKAGES) build run test
	@$(MAKE) run-suites
	@$(E2E) --group basic

# Suites mostly wait, so more of them run at once than there are cores.
.PHONY: run-suites
run-suites:
	@$(MAKE) programs suites
	@MAKEFLAGS= $(MAKE) --no-print-directory --output-sync -j$$(($$(nproc) * 2)) check \
		BUILD=$(BUILD) SANITIZE=$(SANITIZE)

test-all:
	@$(MAKE) test
	@$(MAKE) lint
	@$(MAKE) test-wider

# One after another, so that no suite's deadlines run while another has the processors.
test-wider:
	@$(MAKE) fuzz-briefly
	@$(MAKE) test-sanitizers
	@$(MAKE) test-chaos
	@$(MAKE) test-cluster
	@$(MAKE) test-browser
	@$(MAKE) test-window
	@$(MAKE) test-rivals
	@$(MAKE) test-shipping

# Where BiglyBT cannot be had its tests skip, and say so.
test-rivals:
	@$(INSTALL_PACKAGES) build run test rivals
	-@$(INSTALL_PACKAGES) vuze
	@tools/packages.sh opentracker $(BUILD)/opentracker
	@tools/packages.sh nginx $(BUILD)/nginx
	@$(MAKE) programs
	@$(E2E) --group rivals

# Ubuntu has Chromium only as a snap. Without it the tests skip, and say so.
test-browser:
	@$(INSTALL_PACKAGES) build run test
	-@$(INSTALL_PACKAGES) page
	@$(MAKE) programs
	@$(E2E) --group browser --jobs 2

# Where GTK 4 cannot be had the test skips, and says so.
.PHONY: test-window
test-window:
	@$(INSTALL_PACKAGES) build run test
	-@$(INSTALL_PACKAGES) gtk window
	@$(MAKE) programs window
	@$(E2E) --group window

# Everything is installed or unpacked in folders of the tests' own.
.PHONY: test-shipping
test-shipping:
	@$(INSTALL_PACKAGES) build run trial
	@$(MAKE) deb $(if $(HAS_GTK),,NO_WINDOW=1)
	@BUILD=$(BUILD) $(E2E) --group shipping --jobs 3

test-chaos:
	@$(INSTALL_PACKAGES) build run
	@$(MAKE) programs
	@$(E2E) --group chaos

# These tests mostly wait for leases and elections, so all run at once.
.PHONY: test-cluster
test-cluster:
	@$(INSTALL_PACKAGES) build run test faults
	@tools/packages.sh nats-server $(BUILD)/nats
	@$(MAKE) programs $(BUILD)/tracker-load
	@$(E2E) --group cluster --jobs 12

test-sanitizers:
	@$(INSTALL_PACKAGES) build run test
	@$(MAKE) SANITIZE=address BUILD=$(BUILD)/address test-sanitized
	@$(MAKE) SANITIZE=thread BUILD=$(BUILD)/thread test-sanitized

test-sanitized:
	@$(MAKE) run-suites
	@$(E2E) --group basic $(E2E_SANITIZED)
