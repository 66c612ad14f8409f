GO ?= go
PKG_CONFIG ?= pkg-config
DIST := dist
PLUGIN := $(DIST)/libgstgortp.so
TOOL := $(DIST)/gortp
TYPEFIND := $(DIST)/libgstgortptypefind.so
VERSION = $(shell sed -n 's/^const Number = "\(.*\)"$$/\1/p' internal/version/version.go)
GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
FUZZTIME ?= 3m
FUZZ ?= .

# Go turns cgo off when it finds no compiler, which the first build may yet install.
export CGO_ENABLED := 1
TEST := GORTP_PLUGIN_DIR="$(CURDIR)/dist" $(GO) test -timeout 45m
WITH_PLUGIN := GST_PLUGIN_PATH="$(CURDIR)/dist"

.PHONY: plugin demo test test-binding test-interop bench profile fuzz lint clean

# Go knows what is out of date, and leaves a current file alone.
plugin: $(TYPEFIND)
	@build/packages.sh build
	$(GO) build -buildmode=c-shared -trimpath -buildvcs=false -o $(PLUGIN) ./plugin
	@rm -f $(PLUGIN:.so=.h)
	CGO_ENABLED=0 $(GO) build -trimpath -buildvcs=false -o $(TOOL) ./cmd/gortp

$(PLUGIN): plugin

$(TYPEFIND): plugin/typefind/typefind.c internal/gst/typefind.h internal/version/version.go
	@build/packages.sh build
	@mkdir -p $(DIST)
	$(CC) -O2 -Wall -shared -fPIC -DVERSION='"$(VERSION)"' $(CFLAGS) $(LDFLAGS) -o $@ $< \
		$$($(PKG_CONFIG) --cflags --libs gstreamer-1.0)

demo: plugin
	@build/packages.sh run
	@$(WITH_PLUGIN) $(GO) run ./examples/demo testdata/vvc/randomaccess.266

test: plugin
	@build/packages.sh test
	$(TEST) ./...
	CGO_ENABLED=0 $(GO) vet ./payload/... ./sdp/... ./cmd/...

# The elements again, with Go's checks on threads and on pointers that reach C.
test-binding: plugin
	@build/packages.sh test
	GOEXPERIMENT=cgocheck2 $(TEST) -race -short ./elements/... ./test/robustness/...

test-interop: plugin arm64
	@build/packages.sh interop
	$(TEST) -tags interop -v ./test/interop/...

bench: plugin
	@build/packages.sh bench
	$(CC) -O2 -Wall -DG_DISABLE_CAST_CHECKS -o dist/bench-host bench/host/*.c \
		$$(pkg-config --cflags --libs gstreamer-base-1.0 gstreamer-rtp-1.0)
	@$(WITH_PLUGIN) $(GO) run ./bench $(BENCHFLAGS)

# Go optimises the plugin for this profile. An old one does no harm, but helps less.
profile:
	@build/packages.sh test
	@mkdir -p $(DIST)
	$(GO) test -trimpath -run '^$$' -bench Profile -benchtime 8s -o $(DIST)/profile.test -cpuprofile plugin/default.pgo ./test/robustness

fuzz:
	@build/packages.sh build
	@GO=$(GO) build/fuzz.sh $(FUZZTIME) '$(FUZZ)'

lint:
	@build/packages.sh build
	$(GO) vet -tags interop ./...
	$(GO) run $(GOLANGCI_LINT) run --build-tags interop

clean:
	rm -rf dist dist-arm64

include $(wildcard build/*.mk)
