.PHONY: arm64

# Cross-builds into dist-arm64. GStreamer would scan a folder inside dist.
arm64:
	@build/packages.sh interop
	root=$$(build/arm64.sh) && \
	export PKG_CONFIG_SYSROOT_DIR="$$root" PKG_CONFIG_LIBDIR="$$root/usr/lib/aarch64-linux-gnu/pkgconfig" && \
	GOARCH=arm64 CC=aarch64-linux-gnu-gcc $(MAKE) --no-print-directory DIST=dist-arm64 plugin
