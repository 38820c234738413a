package mxf

// The root sets (ST 377-1 annex A).
var (
	InterchangeObject = structural("InterchangeObject", "0100", nil)
	InstanceUID       = InterchangeObject.required("InstanceUID", 0x3c0a, "01010101.01011502.00000000", UUID)
	GenerationUID     = InterchangeObject.optional("GenerationUID", 0x0102, "01010102.05200701.08000000", UUID)

	Preface            = structural("Preface", "2f00", InterchangeObject)
	LastModifiedDate   = Preface.required("LastModifiedDate", 0x3b02, "01010102.07020110.02040000", Timestamp)
	Version            = Preface.required("Version", 0x3b05, "01010102.03010201.05000000", UInt16)
	ObjectModelVersion = Preface.optional("ObjectModelVersion", 0x3b07, "01010102.03010201.04000000", UInt32)
	PrimaryPackage     = Preface.optional("PrimaryPackage", 0x3b08, "01010104.06010104.01080000", UUID)
	Identifications    = Preface.required("Identifications", 0x3b06, "01010102.06010104.06040000", StrongRefs)
	ContentStorageRef  = Preface.required("ContentStorage", 0x3b03, "01010102.06010104.02010000", StrongRef)
	OperationalPattern = Preface.required("OperationalPattern", 0x3b09, "01010105.01020203.00000000", Label)
	EssenceContainers  = Preface.required("EssenceContainers", 0x3b0a, "01010105.01020210.02010000", Labels)
	DMSchemes          = Preface.required("DMSchemes", 0x3b0b, "01010105.01020210.02020000", Labels)
	DictionaryRef      = Preface.optional("Dictionary", 0x3b04, "01010102.06010104.02020000", StrongRef)
	IsRIPPresent       = Preface.optional("IsRIPPresent", 0, "0101010e.04040503.00000000", Boolean)

	Identification    = structural("Identification", "3000", InterchangeObject)
	ThisGenerationUID = Identification.required("ThisGenerationUID", 0x3c09, "01010102.05200701.01000000", UUID)
	CompanyName       = Identification.required("CompanyName", 0x3c01, "01010102.05200701.02010000", UTF16)
	ProductName       = Identification.required("ProductName", 0x3c02, "01010102.05200701.03010000", UTF16)
	ProductVersion    = Identification.optional("ProductVersion", 0x3c03, "01010102.05200701.04000000", Bytes)
	VersionString     = Identification.required("VersionString", 0x3c04, "01010102.05200701.05010000", UTF16)
	ProductUID        = Identification.required("ProductUID", 0x3c05, "01010102.05200701.07000000", UUID)
	ModificationDate  = Identification.required("ModificationDate", 0x3c06, "01010102.07020110.02030000", Timestamp)
	ToolkitVersion    = Identification.optional("ToolkitVersion", 0x3c07, "01010102.05200701.0a000000", Bytes)
	Platform          = Identification.optional("Platform", 0x3c08, "01010102.05200701.06010000", UTF16)

	ContentStorage           = structural("ContentStorage", "1800", InterchangeObject)
	Packages                 = ContentStorage.required("Packages", 0x1901, "01010102.06010104.05010000", StrongRefs)
	EssenceContainerDataRefs = ContentStorage.optional("EssenceContainerData", 0x1902, "01010102.06010104.05020000", StrongRefs)

	EssenceContainerData = structural("EssenceContainerData", "2300", InterchangeObject)
	LinkedPackageUID     = EssenceContainerData.required("LinkedPackageUID", 0x2701, "01010102.06010106.01000000", UMID)
	IndexSID             = EssenceContainerData.optional("IndexSID", 0x3f06, "01010104.01030405.00000000", UInt32)
	BodySID              = EssenceContainerData.required("BodySID", 0x3f07, "01010104.01030404.00000000", UInt32)
)

// Packages, tracks and components (ST 377-1 annexes B and E).
var (
	GenericPackage      = structural("GenericPackage", "3400", InterchangeObject)
	PackageUID          = GenericPackage.required("PackageUID", 0x4401, "01010101.01011510.00000000", UMID)
	PackageName         = GenericPackage.optional("PackageName", 0x4402, "01010101.01030302.01000000", UTF16)
	PackageCreationDate = GenericPackage.required("PackageCreationDate", 0x4405, "01010102.07020110.01030000", Timestamp)
	PackageModifiedDate = GenericPackage.required("PackageModifiedDate", 0x4404, "01010102.07020110.02050000", Timestamp)
	Tracks              = GenericPackage.required("Tracks", 0x4403, "01010102.06010104.06050000", StrongRefs)

	MaterialPackage = structural("MaterialPackage", "3600", GenericPackage)

	SourcePackage = structural("SourcePackage", "3700", GenericPackage)
	Descriptor    = SourcePackage.required("Descriptor", 0x4701, "01010102.06010104.02030000", StrongRef)

	GenericTrack = structural("GenericTrack", "3800", InterchangeObject)
	TrackID      = GenericTrack.required("TrackID", 0x4801, "01010102.01070101.00000000", UInt32)
	TrackNumber  = GenericTrack.required("TrackNumber", 0x4804, "01010102.01040103.00000000", UInt32)
	TrackName    = GenericTrack.optional("TrackName", 0x4802, "01010102.01070102.01000000", UTF16)
	SequenceRef  = GenericTrack.required("Sequence", 0x4803, "01010102.06010104.02040000", StrongRef)

	TimelineTrack = structural("TimelineTrack", "3b00", GenericTrack)
	EditRate      = TimelineTrack.required("EditRate", 0x4b01, "01010102.05300405.00000000", Rational)
	Origin        = TimelineTrack.required("Origin", 0x4b02, "01010102.07020103.01030000", Int64)

	EventTrack    = structural("EventTrack", "3900", GenericTrack)
	EventEditRate = EventTrack.required("EventEditRate", 0x4901, "01010102.05300402.00000000", Rational)
	EventOrigin   = EventTrack.optional("EventOrigin", 0x4902, "01010105.07020103.010b0000", Int64)

	StaticTrack = structural("StaticTrack", "3a00", GenericTrack)

	StructuralComponent = structural("StructuralComponent", "0200", InterchangeObject)
	DataDefinition      = StructuralComponent.required("DataDefinition", 0x0201, "01010102.04070100.00000000", Label)
	Duration            = StructuralComponent.optional("Duration", 0x0202, "01010102.07020201.01030000", Int64)

	Sequence             = structural("Sequence", "0f00", StructuralComponent)
	StructuralComponents = Sequence.required("StructuralComponents", 0x1001, "01010102.06010104.06090000", StrongRefs)

	SourceClip      = structural("SourceClip", "1100", StructuralComponent)
	StartPosition   = SourceClip.required("StartPosition", 0x1201, "01010102.07020103.01040000", Int64)
	SourcePackageID = SourceClip.required("SourcePackageID", 0x1101, "01010102.06010103.01000000", UMID)
	SourceTrackID   = SourceClip.required("SourceTrackID", 0x1102, "01010102.06010103.02000000", UInt32)

	DMSourceClip = structural("DMSourceClip", "4500", SourceClip)

	Filler = structural("Filler", "0900", StructuralComponent)

	TimecodeComponent   = structural("TimecodeComponent", "1400", StructuralComponent)
	StartTimecode       = TimecodeComponent.required("StartTimecode", 0x1501, "01010102.07020103.01050000", Int64)
	RoundedTimecodeBase = TimecodeComponent.required("RoundedTimecodeBase", 0x1502, "01010102.04040101.02060000", UInt16)
	DropFrame           = TimecodeComponent.required("DropFrame", 0x1503, "01010101.04040101.05000000", Boolean)

	DMSegment          = structural("DMSegment", "4100", StructuralComponent)
	EventStartPosition = DMSegment.optional("EventStartPosition", 0x0601, "01010102.07020103.03030000", Int64)
	EventComment       = DMSegment.optional("EventComment", 0x0602, "01010102.05300404.01000000", UTF16)
	TrackIDs           = DMSegment.optional("TrackIDs", 0x6102, "01010104.01070105.00000000", UInt32s)
	DMFramework        = DMSegment.optional("DMFramework", 0x6101, "01010105.06010104.020c0000", StrongRef)
)
