.PHONY: install uninstall deb

export PREFIX DESTDIR

# sudo often has no Go on its path, and then installs what was built before.
install: $(if $(shell command -v $(GO)),plugin)
	@build/install.sh install $(DIST)

uninstall:
	@build/install.sh uninstall $(DIST)

deb: plugin
	@build/packages.sh deb
	@GO=$(GO) build/deb.sh $(DIST) $(VERSION)
