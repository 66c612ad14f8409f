package gst

// #cgo pkg-config: gio-2.0
// #include <gio/gio.h>
import "C"

import "unsafe"

// Resolve gives the address that GStreamer's network elements use for a host.
func Resolve(host string) (string, error) {
	resolver := C.g_resolver_get_default()
	defer C.g_object_unref(C.gpointer(resolver))
	var failure *C.GError
	addresses := C.g_resolver_lookup_by_name(resolver, validText(host), nil, &failure)
	if addresses == nil {
		return "", takeError(failure)
	}
	defer C.g_resolver_free_addresses(addresses)
	return takeString(C.g_inet_address_to_string((*C.GInetAddress)(unsafe.Pointer(addresses.data)))), nil
}
