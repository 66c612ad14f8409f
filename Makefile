GO ?= go
PLUGIN := dist/libgstgortp.so
GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
FUZZTIME ?= 3m

# Go turns cgo off when it finds no compiler, which the first build may yet install.
export CGO_ENABLED := 1
TEST := GORTP_PLUGIN_DIR=$(CURDIR)/dist $(GO) test -timeout 45m

.PHONY: plugin demo test test-interop bench fuzz lint clean

# Go knows what is out of date, and leaves a current file alone.
plugin:
	@build/packages.sh build
	$(GO) build -buildmode=c-shared -trimpath -buildvcs=false -o $(PLUGIN) ./plugin
	@rm -f $(PLUGIN:.so=.h)

$(PLUGIN): plugin

test: plugin
	@build/packages.sh test
	$(TEST) ./...
	CGO_ENABLED=0 $(GO) vet ./payload/...

test-interop: plugin
	@build/packages.sh interop
	$(TEST) -tags interop -v ./test/interop/...

lint:
	@build/packages.sh build
	$(GO) vet -tags interop ./...
	$(GO) run $(GOLANGCI_LINT) run --build-tags interop

clean:
	rm -rf dist

-include build/install.mk
