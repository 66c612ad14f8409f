.PHONY: install uninstall deb

export PREFIX DESTDIR

# sudo often has no Go on its path, and then installs what was built before.
install: $(if $(shell command -v $(GO)),plugin)
	@build/install.sh install $(PLUGIN)

uninstall:
	@build/install.sh uninstall $(PLUGIN)

deb: plugin
	@build/packages.sh deb
	@GO=$(GO) build/deb.sh $(PLUGIN)
