# Debian packages, in $(BUILD)/deb. debhelper packs what `make install` has laid out.

DEB_TREE = $(BUILD)/deb/source

.PHONY: deb
deb:
	@$(INSTALL_PACKAGES) build python deb $(if $(NO_WINDOW),,gtk)
	@rm -rf $(BUILD)/deb
	@$(MAKE) install DESTDIR=$(DEB_TREE)/debian/tmp PREFIX=/usr $(if $(NO_WINDOW),HAS_GTK=) \
		LIBDIR=/usr/lib/$$(dpkg-architecture --query DEB_HOST_MULTIARCH)
	@echo "  DEB   $(BUILD)/deb"
	@MAKEFLAGS= tools/debian/pack.sh $(DEB_TREE) $(VERSION) $(CHART_JS)
	@rm -rf $(DEB_TREE)
	@ls $(BUILD)/deb/*.deb
