# The packages are built from a copy of the tree, so that debhelper leaves nothing in it.

DEB_SOURCE := $(BUILD)/deb/koopd-$(VERSION)

.PHONY: deb lint-deb
deb: ## Build the Debian packages in build/deb
	@[ "$$(dpkg-parsechangelog -S Version)" = $(VERSION) ] || \
	    { echo "debian/changelog must begin with version $(VERSION)" >&2; exit 1; }
	@rm -rf $(BUILD)/deb && mkdir -p $(DEB_SOURCE)
	@cp -a $(filter-out $(firstword $(subst /, ,$(BUILD))) build,$(wildcard *)) $(DEB_SOURCE)
	@cd $(DEB_SOURCE) && env -u MAKEFLAGS -u MAKELEVEL -u BUILD -u PREFIX -u DESTDIR \
	    DEB_BUILD_OPTIONS='nocheck noautodbgsym' dpkg-buildpackage --build=binary --no-sign
	@rm -rf $(DEB_SOURCE)
	@ls $(BUILD)/deb/*.deb

lint-deb: deb ## Build them, and fail on any error or warning of lintian's
	lintian --allow-root --fail-on error,warning $(BUILD)/deb/*.changes
