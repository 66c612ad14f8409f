package mux

import (
	"slices"

	"gortp/internal/bitstream/v3c"
)

// heightsFit reports whether a video is as high as its atlas, or padded to whole blocks of up to 64 rows.
func heightsFit(video, atlas int) bool { return video >= atlas && video-atlas < min(video&-video, 64) }

// sizes is what frame sizes have shown of a video. They are the only sign of an offset of whole groups
// that are equally long: an encoder such as TMC2 fits the height of atlas and video to each group.
type sizes struct {
	// height and atlasHeight are those of the last group, or 0.
	height, atlasHeight int
	// otherSize says that the two have parted, and have not changed together since.
	otherSize bool
}

// compareSizes takes each group. One that is not intact may be where the times were set right.
func (m *Muxer) compareSizes(in *Input, s span, intact bool) {
	i := slices.IndexFunc(m.inputs, func(atlas *Input) bool {
		return atlas.Name.Type == v3c.Atlas && atlas.component.Header.AtlasID == in.component.Header.AtlasID
	})
	in.otherSize = in.otherSize && intact
	if i < 0 || !in.Name.Type.IsVideo() || in.component.Header.Auxiliary || in.key(s) == nil || m.inputs[i].key(s) == nil {
		return
	}
	video, atlas := in.key(s).Picture.Format, m.inputs[i].key(s).Picture.Format
	if video.Width != atlas.Width || in.Name.Type == v3c.Packed { // It is scaled, or holds several regions.
		in.sizes = sizes{}
		return
	}
	switch changed, atlasChanged := video.Height != in.height, atlas.Height != in.atlasHeight; {
	case in.height == 0 || !changed && !atlasChanged:
	case video.Height != atlas.Height && video.Height*in.atlasHeight == in.height*atlas.Height: // It is scaled.
	case !heightsFit(video.Height, atlas.Height) || !heightsFit(in.height, in.atlasHeight):
		in.otherSize = true
	case changed && atlasChanged:
		in.otherSize = false
	}
	in.height, in.atlasHeight = video.Height, atlas.Height
}
