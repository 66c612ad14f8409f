module example/register

go 1.26

require gortp v0.0.0

require (
	github.com/pion/randutil v0.1.0 // indirect
	github.com/pion/rtcp v1.2.20 // indirect
	github.com/pion/rtp v1.10.6 // indirect
	github.com/pion/sdp/v3 v3.0.20 // indirect
	golang.org/x/sys v0.45.0 // indirect
)

replace gortp => ../../..
