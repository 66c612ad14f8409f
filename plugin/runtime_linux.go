package main

// void gortp_restore_limits(void);
import "C"

func init() { C.gortp_restore_limits() }
