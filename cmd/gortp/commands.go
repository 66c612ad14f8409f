package main

import (
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"gortp/capture/extract"
	"gortp/capture/inspect"
)

func inspectCommand(args []string, c console) error {
	flags := flag.NewFlagSet("inspect", flag.ContinueOnError)
	asJSON := flags.Bool("json", false, "")
	pagePath := flags.String("html", "", "")
	sdpPath := flags.String("sdp", "", "")
	path, err := parse(flags, args)
	if err != nil {
		return err
	}
	if *pagePath == standardStream && *asJSON {
		return usageError{errors.New("the page and the JSON cannot both go to standard output")}
	}
	in, err := openInput(path, *sdpPath, c)
	if err != nil {
		return err
	}
	defer in.close()
	var page *output
	if *pagePath != "" {
		page, err = createOutput(*pagePath, in, c)
		if err != nil {
			return err
		}
		defer page.discard()
	}

	report, err := inspect.Run(in, inspect.Options{Options: in.options, Timelines: page != nil})
	if err := in.done(err); err != nil {
		return err
	}
	c.warn(report.Warnings)
	if page != nil {
		if err := report.WriteHTML(page, filepath.Base(in.name)); err != nil {
			return err
		}
		if err := page.commit(); err != nil || *pagePath == standardStream {
			return err
		}
	}
	if *asJSON {
		return report.WriteJSON(c.out)
	}
	return report.WriteText(c.out)
}

func extractCommand(args []string, c console) error {
	var options extract.Options
	flags := flag.NewFlagSet("extract", flag.ContinueOnError)
	flags.Func("ssrc", "", func(text string) (err error) {
		options.SSRC, err = parseSSRC(text)
		return err
	})
	flags.Func("port", "", func(text string) error {
		port, err := strconv.ParseUint(text, 10, 16)
		if err != nil || port == 0 {
			return errors.New("it is not a port from 1 to 65535")
		}
		options.Port = uint16(port)
		return nil
	})
	flags.Func("spatial-layer", "", func(text string) (err error) {
		options.SpatialLayer, err = parseLayer(text, 63)
		return err
	})
	flags.Func("temporal-layer", "", func(text string) (err error) {
		options.TemporalLayer, err = parseLayer(text, 7)
		return err
	})
	sdpPath := flags.String("sdp", "", "")
	outPath := flags.String("o", "", "")
	path, err := parse(flags, args)
	if err != nil {
		return err
	}
	if *outPath == "" {
		return usageError{errors.New("extract needs -o and the file to write")}
	}
	in, err := openInput(path, *sdpPath, c)
	if err != nil {
		return err
	}
	defer in.close()
	out, err := createOutput(*outPath, in, c)
	if err != nil {
		return err
	}
	defer out.discard()

	options.Options = in.options
	options.Extension = filepath.Ext(*outPath)
	result, err := extract.Run(in, out, options)
	if err := in.done(err); err != nil {
		return err
	}
	if err := out.commit(); err != nil {
		return err
	}
	c.warn(result.Warnings)
	c.say("wrote %s to %s", result.Written, out.name)
	return nil
}

func parseLayer(text string, highest uint64) (*uint8, error) {
	layer, err := strconv.ParseUint(text, 10, 8)
	if err != nil || layer > highest {
		return nil, fmt.Errorf("it is not a layer from 0 to %d", highest)
	}
	return new(uint8(layer)), nil
}

// parseSSRC takes decimal, or hexadecimal as Wireshark shows it, but never octal.
func parseSSRC(text string) (*uint32, error) {
	base := 10
	digits, hexadecimal := strings.CutPrefix(strings.ToLower(text), "0x")
	if hexadecimal {
		base = 16
	}
	ssrc, err := strconv.ParseUint(digits, base, 32)
	if err != nil {
		return nil, errors.New("it is not a 32-bit number, in decimal or after 0x")
	}
	return new(uint32(ssrc)), nil
}
