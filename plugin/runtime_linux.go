package main

// #cgo LDFLAGS: -Wl,--wrap=pthread_create
// void gortp_restore_limits(void);
import "C"

func init() { C.gortp_restore_limits() }
