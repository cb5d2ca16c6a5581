# make             the programs; installs nothing
# make run         a small swarm on loopback, or a download with TORRENT=file OUT=folder
# make test        the Check suites, and transfers with aria2c
# make test-all    those, the other clients, the sanitizers, fuzzing and lint
# make bench       the race against other clients
# make fuzz        a long run of every fuzz target
#
# SANITIZE=address or SANITIZE=thread builds and tests in a folder of its own.

.DEFAULT_GOAL := all
.SECONDARY:
.DELETE_ON_ERROR:
MAKEFLAGS += --no-print-directory

BUILD ?= build$(if $(SANITIZE),/$(SANITIZE))
# Only the plain build puts its programs at the root.
BIN := $(if $(filter build,$(BUILD)),.,$(BUILD))

SANITIZE_address := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
SANITIZE_thread := -fsanitize=thread

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes \
	-Wmissing-prototypes -Wvla -Wno-format-truncation $(if $(WERROR),-Werror)
LANGUAGE := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -Iinclude -Isrc
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) -pthread $(SANITIZE_$(SANITIZE)) $(CPPFLAGS) $(CFLAGS)
LINK = $(CC) -pthread $(SANITIZE_$(SANITIZE)) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed

libraries = $(shell pkg-config --libs $(1))
ENGINE_LIBS = $(call libraries,libcurl libcrypto zlib) -lm

# Each layer may use only those before it.
LAYERS := base hash proto net storage swarm discovery session
objects = $(patsubst %.c,$(BUILD)/%.o,$(wildcard $(addsuffix /*.c,$(1))))
LIBRARY := $(BUILD)/libbittorrent.a

.PHONY: all clean
all: $(BIN)/bittorrent

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	@echo "  CC    $<"
	@$(COMPILE) -MMD -MP -c $< -o $@

$(LIBRARY): $(call objects,$(addprefix src/,$(LAYERS)))
	@echo "  AR    $@"
	@rm -f $@ && $(AR) rcs $@ $^

$(BIN)/bittorrent: $(call objects,src/cli) $(LIBRARY)
	@echo "  LINK  $@"
	@$(LINK) $^ $(ENGINE_LIBS) $(call libraries,jansson) -o $@

clean:
	rm -rf build bittorrent

include test/suites.mk
-include $(wildcard $(BUILD)/src/*/*.d $(BUILD)/test/*/*.d)
