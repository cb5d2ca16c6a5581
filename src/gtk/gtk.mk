# The desktop window. Nothing else is compiled with GTK's headers or linked with its libraries.

HAS_GTK := $(shell pkg-config --atleast-version=4.6 gtk4 2>/dev/null && echo yes)
# As system headers, they are exempt from our warnings.
GTK_FLAGS = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags gtk4)) \
	-DGDK_VERSION_MIN_REQUIRED=GDK_VERSION_4_6 -DGDK_VERSION_MAX_ALLOWED=GDK_VERSION_4_6
GTK_RESOURCES := $(BUILD)/src/gtk/resources

$(BUILD)/src/gtk/%: private LANGUAGE += $(GTK_FLAGS)

$(GTK_RESOURCES).c: src/gtk/resources.xml $(wildcard src/gtk/*.ui src/gtk/*.css src/gtk/*.svg)
	@mkdir -p $(@D)
	@echo "  PACK  $<"
	@glib-compile-resources --generate-source --sourcedir=src/gtk --target=$@ $<

$(GTK_RESOURCES).o: $(GTK_RESOURCES).c
	@$(COMPILE) -w -c $< -o $@

$(BIN)/bittorrent-gtk: $(call objects,src/gtk src/options src/options/engine) \
		$(GTK_RESOURCES).o $(LIBRARY)
	@echo "  LINK  $@"
	@$(LINK) $^ $(ENGINE_LIBS) $(call libraries,gtk4) -o $@

.PHONY: window gui
ifeq ($(HAS_GTK)$(SANITIZE),yes)
window: $(BIN)/bittorrent-gtk
	@:
else ifdef SANITIZE
window:
	@:
else
window:
	@echo "Skipping bittorrent-gtk: GTK 4.6 or later is not installed. 'make gui' installs it."
endif

gui:
	@$(INSTALL_PACKAGES) build gtk
	@$(MAKE) $(BIN)/bittorrent-gtk
	@$(BIN)/bittorrent-gtk $(if $(TORRENT),-t "$$TORRENT" -o "$$OUT")
