module gortp

go 1.26

require (
	github.com/pion/rtp v1.10.6
	github.com/pion/sdp/v3 v3.0.20
	pgregory.net/rapid v1.3.0
)

require github.com/pion/randutil v0.1.0 // indirect
