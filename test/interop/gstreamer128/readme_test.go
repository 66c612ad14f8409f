//go:build interop

package gstreamer128

import (
	"slices"
	"strings"
	"testing"

	"gortp/test/kit/gst128"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/nettest"
	"gortp/test/kit/recipes"
	"gortp/test/kit/testfiles"
)

// The commands run as they are written, on two hosts, but for a sink that prints what it would show.
func TestTheCommandsOfTheREADMEShowTheRightPictures(t *testing.T) {
	var commands []string
	for _, block := range recipes.Page("README.md").Blocks(t, "Getting started") {
		for _, arguments := range strings.Split(block, "gst-launch-1.0 ")[1:] {
			commands = append(commands, "gst-launch-1.0 "+strings.TrimSpace(arguments))
		}
	}
	commands = slices.DeleteFunc(commands, func(command string) bool { return !strings.Contains(command, " ! ") })
	if len(commands) != 4 {
		t.Fatalf("got %q, want two receivers and their senders", commands)
	}
	for i, senderHost := range []string{"sender", "receiver"} {
		folder := recipes.NewFolder(t)
		folder.Link("testdata", testfiles.Sample(t, ""))
		lan := nettest.NewLAN(t, "sender", "receiver")
		lan.IP("receiver", "address add 192.0.2.7/24 dev lan", "link set lo up")
		receiver := gst128.Use(t, lan.Command("receiver", "sh", "-c",
			"exec "+strings.Replace(commands[2*i], "autovideosink", gst128.ChecksumSink+" >shown", 1)))
		sender := gst128.Use(t, lan.Command(senderHost, "sh", "-c", "exec "+commands[2*i+1]))
		receiver.Dir, sender.Dir = folder.Dir, folder.Dir

		recipes.Start(t, receiver)
		gsttest.Await(t, "the receiver", func() bool {
			sockets, _ := lan.Command("receiver", "ss", "-Hlun").Output()
			return strings.Contains(string(sockets), ":5004")
		})
		if out, err := sender.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		// The decoder keeps its last pictures until more come.
		const shown = 30
		var pictures []gst128.Picture
		gsttest.Await(t, "the pictures", func() bool {
			pictures = gst128.ParseChecksums(string(testfiles.Read(t, folder.Path("shown"))))
			return len(pictures) > shown
		})
		interrupt(t, receiver)
		expectLoop(t, folder, pictures, shown)
	}
}
