# The library as others link it, and the goals install and uninstall.

VERSION := $(shell sed -n 's/.*BT_VERSION "\(.*\)"/\1/p' include/bittorrent/version.h)
# Raise the number when a declaration or a struct in include/ changes.
SONAME := libbittorrent.so.0
PUBLIC := $(BUILD)/public
OBJCOPY ?= objcopy

.PHONY: library install uninstall
library: $(if $(SANITIZE),,$(PUBLIC)/libbittorrent.a $(PUBLIC)/$(SONAME))
	@:

# The engine as one object in which every name but the API's is local, so that none can clash with
# a name of the program that links it, statically or not.
$(PUBLIC)/bittorrent.o: $(ENGINE_OBJECTS)
	@mkdir -p $(@D)
	@$(CC) -r -nostdlib -Wl,--force-group-allocation $^ -o $@
	@$(OBJCOPY) --wildcard --keep-global-symbol='bt_*' $@

$(PUBLIC)/libbittorrent.a: $(PUBLIC)/bittorrent.o
	@echo "  AR    $@"
	@rm -f $@ && $(AR) rcs $@ $^

$(PUBLIC)/$(SONAME): private LINK_KIND := -shared -Wl,-soname,$(SONAME),-z,defs,-Bsymbolic-functions
$(PUBLIC)/$(SONAME): $(PUBLIC)/bittorrent.o
	@echo "  LINK  $@"
	@$(LINK) $^ $(ENGINE_LIBS) -o $@

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
# It reads these three from the environment, and writes nothing in the checkout.
install uninstall: export PREFIX := $(PREFIX)
install uninstall: export LIBDIR := $(LIBDIR)
install uninstall: export DESTDIR := $(DESTDIR)
INSTALLER = PYTHONPATH=tools $(PYTHON) -B -m installer --version=$(VERSION) --soname=$(SONAME) \
	--programs=$(BIN) --libraries=$(PUBLIC) --modules='$(ENGINE_MODULES)' \
	--other-libs='$(ENGINE_OTHER_LIBS)' $(if $(HAS_GTK),--window)
LDCONFIG ?= /sbin/ldconfig
REFRESH_LIBRARIES = [ -n "$$DESTDIR" ] || [ "$$(id -u)" -ne 0 ] || $(LDCONFIG)

install: all
	@tools/packages.sh check python
	@$(INSTALLER) install
	@$(REFRESH_LIBRARIES)

uninstall:
	@tools/packages.sh check python
	@$(INSTALLER) uninstall
	@$(REFRESH_LIBRARIES)
