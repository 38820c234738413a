package verify

// weight says how serious it is to break a rule.
type weight int

const (
	remark    weight = iota
	advice           // a "should", or a "shall" that can be set aside on purpose
	violation        // a "shall". Many writers are lax, so it fails only a file that claims AS-07.
	damage           // the file contradicts itself
	loss             // damage, and the listed frames differ from what was recorded
)

type rule struct {
	name, clause string
	weight       weight
}

func (r *rule) severity(as07 bool) Severity {
	switch {
	case r.weight >= damage, r.weight == violation && as07:
		return Error
	case r.weight == remark:
		return Note
	}
	return Warning
}

var rules []*rule

func newRule(name string, w weight, clause string) *rule {
	rules = append(rules, &rule{name, clause, w})
	return rules[len(rules)-1]
}

// The file's structure.
var (
	notMXF          = newRule("not_mxf", damage, "ST 377-1 §6.6")
	unfinished      = newRule("unfinished", damage, "ST 377-1 §6.2.4")
	truncated       = newRule("truncated", loss, "ST 377-1 §6.2.7")
	brokenKLV       = newRule("klv", loss, "ST 377-1 §6.3")
	badSector       = newRule("unreadable", loss, "AS-07 §6.7.2.2")
	runIn           = newRule("run_in", violation, "ST 377-1 §6.2.1")
	partitionOrder  = newRule("partition_order", damage, "ST 377-1 §6.2.1")
	partitionStatus = newRule("partition_status", violation, "ST 377-1 §6.2.3")
	partitionOffset = newRule("partition_offset", damage, "ST 377-1 §7.1")
	byteCount       = newRule("byte_count", damage, "ST 377-1 §7.1")
	streamID        = newRule("stream_id", violation, "ST 377-1 §6.2.1")
	version         = newRule("version", violation, "ST 377-1 §7.1")
	kag             = newRule("kag", violation, "ST 377-1 §6.4.1")
	doubleFill      = newRule("double_fill", violation, "ST 377-1 §6.4")
	packLabels      = newRule("pack_labels", violation, "ST 377-1 §7.1")
	rip             = newRule("rip", damage, "ST 377-1 §12")
)

// Header metadata.
var (
	unreadable    = newRule("metadata", damage, "ST 377-1 §9.1")
	copiesDiffer  = newRule("metadata_copies", violation, "ST 377-1 §6.2.3")
	primer        = newRule("primer", violation, "ST 377-1 §9.2")
	setOrder      = newRule("set_order", violation, "ST 377-1 §9.5.1")
	instanceUID   = newRule("instance_uid", violation, "ST 377-1 §9.3.3")
	reference     = newRule("reference", damage, "ST 377-1 §9.3.2")
	orphan        = newRule("orphan", violation, "ST 377-1 §9.5.1")
	required      = newRule("required_property", violation, "ST 377-1 §9.3")
	propertyValue = newRule("property_value", violation, "ST 377-1 §4.2")
	generation    = newRule("generation", violation, "ST 377-1 §7.5.2")
	extensions    = newRule("extensions", violation, "ST 377-2 §8")
	pattern       = newRule("operational_pattern", violation, "ST 377-1 §8.3")
	packages      = newRule("package", violation, "ST 377-1 §9.5")
	tracks        = newRule("track", violation, "ST 377-1 §9.5, §B.7, §B.15")
	sequence      = newRule("sequence", violation, "ST 377-1 §B.8 to §B.11")
	sourceClip    = newRule("source_clip", violation, "ST 377-1 §9.5.7")
	descriptor    = newRule("descriptor", violation, "ST 377-1 §9.5.5, annexes F and G")
)

// Index tables and essence.
var (
	indexSegment    = newRule("index_segment", damage, "ST 377-1 §11.2")
	indexForm       = newRule("index_form", violation, "ST 377-1 §11.2.3")
	indexEntry      = newRule("index_entry", damage, "ST 377-1 §11.1.4")
	indexDelta      = newRule("index_delta", violation, "ST 377-1 §11.2.3")
	duration        = newRule("duration", loss, "ST 377-1 §9.5.5")
	constraints     = newRule("container_constraints", advice, "ST 379-2 §7")
	contentOrder    = newRule("content_package", violation, "ST 379-2 §8.3")
	elementKey      = newRule("element_key", violation, "ST 379-2 §10.1, §10.3")
	pictureSize     = newRule("picture_size", loss, "ST 384 §5.1")
	pictureLength   = newRule("picture_length", violation, "ST 384 §7.1.1")
	audioSize       = newRule("sound_size", violation, "ST 379-2 §8.5")
	ancillary       = newRule("ancillary", violation, "AS-07 §6.2.13.2")
	systemItem      = newRule("system_item", loss, "ST 379-2 §9.2")
	checksum        = newRule("checksum", loss, "AS-07 §6.7.2.2")
	dirtyFill       = newRule("fill", advice, "ST 377-1 §6.3.3")
	fixedByRecovery = newRule("mended", remark, "AS-07 §6.7.2.2")
)

// AS-07 and its Baseband Shim.
var (
	notAS07         = newRule("not_as07", advice, "AS-07 §6.6.2.1")
	closedHeader    = newRule("closed_header", violation, "AS-07 §6.2.3.2")
	partitionLength = newRule("partition_length", advice, "AS-07 §6.2.3.2")
	ripPresent      = newRule("rip_present", violation, "AS-07 §6.2.8")
	kagSize         = newRule("kag_size", violation, "AS-07 §6.2.9")
	headerRoom      = newRule("header_room", advice, "AS-07 §6.6.5")
	shimPattern     = newRule("shim_pattern", violation, "AS-07 §6.3.3")
	fullIndex       = newRule("full_index", violation, "AS-07 §6.2.5.2")
	forwardIndex    = newRule("forward_index", violation, "AS-07 appendix J")
	frameWrapping   = newRule("frame_wrapping", violation, "AS-07 §6.2.2.2.2")
	shimPicture     = newRule("shim_picture", violation, "AS-07 §6.2.10, appendix J")
	outsideShim     = newRule("ffv1", advice, "AS-07 appendix J")
	shimAudio       = newRule("shim_sound", violation, "AS-07 §6.2.11.2, appendix J")
	activeFormat    = newRule("afd", violation, "AS-07 §6.2.14.1")
	masterTrack     = newRule("master_track", violation, "AS-07 §6.4.4.2, §6.4.4.3")
	masterTimecode  = newRule("master_timecode", violation, "AS-07 §6.4.4.4")
	timecodeLabels  = newRule("timecode_labels", violation, "AS-07 §6.4.3.2")
	sourceTimecode  = newRule("source_timecode", violation, "AS-07 §6.4.5.3")
	coreDMS         = newRule("core_dms", violation, "AS-07 §6.6.2.1, appendices D and E")
	captionsFlag    = newRule("captions_flag", advice, "AS-07 appendix D.1")
	dmTracks        = newRule("dm_track", violation, "AS-07 §6.6.2, §6.6.6")
	segmentation    = newRule("segmentation", violation, "AS-07 §6.7.5.2")
	cryptographic   = newRule("cryptographic_context", violation, "AS-07 §6.7.2.6")
	hashesPresent   = newRule("checksums_present", violation, "AS-07 §6.7.2.2, §6.7.2.4")
	lostStream      = newRule("stream", damage, "AS-07 §6.2.4.2")
	streamDMS       = newRule("stream_dms", violation, "AS-07 §6.2.4.2, appendix F")
	timedText       = newRule("timed_text", violation, "AS-07 §6.2.12.6.2, §6.2.12.7.2")
	textBeside      = newRule("timed_text_beside", advice, "AS-07 §6.2.12.5.2, appendix J")
	manifest        = newRule("manifest", violation, "AS-07 §6.7.1, appendix H")
)
