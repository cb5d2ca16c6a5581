# make             the programs and the library; installs nothing
# make run         a small swarm on loopback, or a download with TORRENT=file OUT=folder
# make gui         the desktop window; takes TORRENT= and OUT= too
# make cluster     three brokers and three trackers on loopback, until Ctrl-C
# make test        the Check suites, and transfers with aria2c
# make test-all    those, the other clients, chaos, the sanitizers, fuzzing and lint
# make bench       the race against other clients; takes ROWS=, SIZE= and RUNS=
# make fuzz        a long run of every fuzz target; takes FUZZ= and FUZZ_SECONDS=
# make lint        formatting, warnings and static analysis
# make install     takes PREFIX= and DESTDIR=, as `make uninstall` does
# make deb         Debian packages, in build/deb
#
# SANITIZE=address or SANITIZE=thread builds and tests in a folder of its own.

.DEFAULT_GOAL := all
.SECONDARY:
.DELETE_ON_ERROR:
MAKEFLAGS += --no-print-directory
# Every core, unless -j says otherwise. Several goals run in turn, as `make clean all` must.
ifeq ($(MAKELEVEL)$(word 2,$(MAKECMDGOALS)),0)
MAKEFLAGS += -j$(shell nproc)
endif

BUILD ?= build$(if $(SANITIZE),/$(SANITIZE))
# Only the plain build puts its programs at the root.
BIN := $(if $(filter build,$(BUILD)),.,$(BUILD))

SANITIZE_address := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
SANITIZE_thread := -fsanitize=thread
SANITIZE_fuzz := $(SANITIZE_address) -fsanitize=fuzzer-no-link

ifdef SANITIZE
export ASAN_OPTIONS ?= detect_stack_use_after_return=1:allow_addr2line=1
export UBSAN_OPTIONS ?= print_stacktrace=1:allow_addr2line=1
export TSAN_OPTIONS ?= halt_on_error=1:second_deadlock_stack=1
# Under wide address randomisation, mappings land in the sanitizers' shadow memory.
SANITIZED := $(shell setarch -R true 2>/dev/null && echo setarch -R)
endif

# The distribution's own, which alone sees its libtorrent bindings.
PYTHON := /usr/bin/python3
INSTALL_PACKAGES := tools/packages.sh install

# Sanitized builds are made three times over in CI, and compile sooner this way.
CFLAGS ?= $(if $(SANITIZE),-O1 -g1,-O2 -g)
MACHINE := $(firstword $(subst -, ,$(shell $(CC) -dumpmachine 2>/dev/null)))
BRANCH_GUARD_x86_64 := -fcf-protection
BRANCH_GUARD_aarch64 := -mbranch-protection=standard
# The checked string functions need the optimiser, and would hide accesses from a sanitizer.
FORTIFY := $(if $(SANITIZE)$(findstring _FORTIFY_SOURCE,$(CPPFLAGS) $(CFLAGS)),, \
	$(if $(filter-out -O0,$(lastword $(filter -O%,$(CFLAGS)))),-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2))
# The same objects serve the programs and the shared library, and no call in them is interposed.
HARDENING := -fPIC -fno-semantic-interposition -fstack-protector-strong -fstack-clash-protection \
	$(BRANCH_GUARD_$(MACHINE)) $(FORTIFY)
WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes \
	-Wmissing-prototypes -Wvla $(if $(WERROR),-Werror) \
	$(if $(findstring clang,$(shell $(CC) --version 2>&1 || true)),,-Wno-format-truncation)
LANGUAGE := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -Iinclude -Isrc
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(HARDENING) -pthread $(SANITIZE_$(SANITIZE)) \
	$(CPPFLAGS) $(CFLAGS)
LINK_KIND := -pie
LINK = $(CC) $(LINK_KIND) -Wl,-z,relro,-z,now -pthread $(SANITIZE_$(SANITIZE)) \
	$(CFLAGS) $(LDFLAGS) -Wl,--as-needed

libraries = $(shell pkg-config --libs $(1))
ENGINE_MODULES := libcurl libcrypto zlib miniupnpc jansson
# libnatpmp comes without a pkg-config file.
ENGINE_OTHER_LIBS := -lnatpmp -lm
ENGINE_LIBS = $(call libraries,$(ENGINE_MODULES)) $(ENGINE_OTHER_LIBS)
CLIENT_LIBS = $(ENGINE_LIBS) $(call libraries,libmicrohttpd)
SERVER_LIBS = $(call libraries,libmicrohttpd sqlite3 jansson libcrypto zlib) -lm
TRACKER_LIBS = $(call libraries,libnats) $(SERVER_LIBS)

# Each layer may use only those before it.
LAYERS := base hash proto net storage swarm discovery session collection
objects = $(patsubst %.c,$(BUILD)/%.o,$(wildcard $(addsuffix /*.c,$(1))))
ENGINE_OBJECTS := $(call objects,$(addprefix src/,$(LAYERS)))
# For our own programs and tests. The library that is installed shows only the public API.
LIBRARY := $(BUILD)/libbittorrent.a
# The layers that the tracker may use. It takes from the archive only what it calls.
LOWER_LAYERS := $(BUILD)/liblower.a

.PHONY: all programs run cluster clean
all:
	@tools/packages.sh check build
	@$(MAKE) programs window library

programs: $(BIN)/bittorrent $(BIN)/bittorrent-tracker
	@:

$(BUILD)/%.o: %.c Makefile
	@mkdir -p $(@D)
	@echo "  CC    $<"
	@$(COMPILE) -MMD -MP -c $< -o $@

$(LIBRARY): $(ENGINE_OBJECTS)
$(LOWER_LAYERS): $(call objects,src/base src/hash src/proto src/net)
$(LIBRARY) $(LOWER_LAYERS):
	@echo "  AR    $@"
	@rm -f $@ && $(AR) rcs $@ $^

include src/httpd/assets.mk

$(BIN)/bittorrent: $(call objects,src/cli src/rpc src/httpd src/options src/options/engine) \
		$(CLIENT_ASSETS) $(LIBRARY)
	@echo "  LINK  $@"
	@$(LINK) $^ $(CLIENT_LIBS) -o $@

$(BIN)/bittorrent-tracker: $(call objects,src/tracker src/tracker/cluster src/httpd src/options) \
		$(TRACKER_ASSETS) $(LOWER_LAYERS)
	@echo "  LINK  $@"
	@$(LINK) $^ $(TRACKER_LIBS) -o $@

# The recipe reads these from the environment, so a path may hold any character.
override TORRENT := $(value TORRENT)
override OUT := $(or $(value OUT),downloads)
export TORRENT OUT

run:
	@$(INSTALL_PACKAGES) build run
	@$(MAKE) programs
ifeq ($(TORRENT),)
	@BITTORRENT=$(BIN)/bittorrent $(PYTHON) tools/demo.py
else
	@$(BIN)/bittorrent -t "$$TORRENT" -o "$$OUT"
endif

# Where the lab finds nats-server, if it is not installed.
BROKER_PATH = $(abspath $(BUILD))/nats/usr/sbin:$(abspath $(BUILD))/nats/usr/bin

cluster:
	@$(INSTALL_PACKAGES) build run
	@tools/packages.sh nats-server $(BUILD)/nats
	@$(MAKE) programs
	@PATH="$$PATH:$(BROKER_PATH)" BITTORRENT=$(BIN)/bittorrent $(PYTHON) tools/demo_cluster.py

clean:
	rm -rf build bittorrent bittorrent-gtk bittorrent-tracker

include src/gtk/gtk.mk tools/installer/install.mk tools/debian/deb.mk
include test/suites.mk test/e2e/e2e.mk test/fuzz/fuzz.mk tools/lint.mk tools/bench/bench.mk
-include $(wildcard $(BUILD)/src/*/*.d $(BUILD)/src/*/*/*.d $(BUILD)/test/*/*.d $(BUILD)/tools/*/*.d)
