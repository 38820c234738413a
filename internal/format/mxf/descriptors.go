package mxf

// Descriptors in general (ST 377-1 annexes B and F, ST 379-2 §7).
var (
	GenericDescriptor = structural("GenericDescriptor", "2400", InterchangeObject)
	Locators          = GenericDescriptor.optional("Locators", 0x2f01, "01010102.06010104.06030000", StrongRefs)
	SubDescriptors    = GenericDescriptor.optional("SubDescriptors", 0, "01010109.06010104.06100000", StrongRefs)

	NetworkLocator = structural("NetworkLocator", "3200", InterchangeObject)
	URLString      = NetworkLocator.required("URLString", 0x4001, "01010101.01020101.01000000", UTF16)

	TextLocator = structural("TextLocator", "3300", InterchangeObject)
	LocatorName = TextLocator.required("LocatorName", 0x4101, "01010102.01040102.01000000", UTF16)

	TapeDescriptor = structural("TapeDescriptor", "2e00", GenericDescriptor)

	ImportDescriptor = structural("ImportDescriptor", "4a00", GenericDescriptor)

	SubDescriptor = structural("SubDescriptor", "5900", InterchangeObject)

	ContainerConstraintsSubDescriptor = structural("ContainerConstraintsSubDescriptor", "6700", SubDescriptor)

	FileDescriptor    = structural("FileDescriptor", "2500", GenericDescriptor)
	LinkedTrackID     = FileDescriptor.optional("LinkedTrackID", 0x3006, "01010105.06010103.05000000", UInt32)
	SampleRate        = FileDescriptor.required("SampleRate", 0x3001, "01010101.04060101.00000000", Rational)
	ContainerDuration = FileDescriptor.optional("ContainerDuration", 0x3002, "01010101.04060102.00000000", Int64)
	EssenceContainer  = FileDescriptor.required("EssenceContainer", 0x3004, "01010102.06010104.01020000", Label)
	Codec             = FileDescriptor.optional("Codec", 0x3005, "01010102.06010104.01030000", Label)

	MultipleDescriptor = structural("MultipleDescriptor", "4400", FileDescriptor)
	FileDescriptors    = MultipleDescriptor.required("FileDescriptors", 0x3f01, "01010104.06010104.060b0000", StrongRefs)
)

// Picture (ST 377-1 §F.4, ST 422, RDD 48 amendment 1).
var (
	PictureDescriptor      = structural("PictureDescriptor", "2700", FileDescriptor)
	SignalStandard         = PictureDescriptor.optional("SignalStandard", 0x3215, "01010105.04050113.00000000", UInt8)
	FrameLayout            = PictureDescriptor.required("FrameLayout", 0x320c, "01010101.04010301.04000000", UInt8)
	StoredWidth            = PictureDescriptor.required("StoredWidth", 0x3203, "01010101.04010502.02000000", UInt32)
	StoredHeight           = PictureDescriptor.required("StoredHeight", 0x3202, "01010101.04010502.01000000", UInt32)
	StoredF2Offset         = PictureDescriptor.optional("StoredF2Offset", 0x3216, "01010105.04010302.08000000", Int32)
	SampledWidth           = PictureDescriptor.optional("SampledWidth", 0x3205, "01010101.04010501.08000000", UInt32)
	SampledHeight          = PictureDescriptor.optional("SampledHeight", 0x3204, "01010101.04010501.07000000", UInt32)
	SampledXOffset         = PictureDescriptor.optional("SampledXOffset", 0x3206, "01010101.04010501.09000000", Int32)
	SampledYOffset         = PictureDescriptor.optional("SampledYOffset", 0x3207, "01010101.04010501.0a000000", Int32)
	DisplayHeight          = PictureDescriptor.optional("DisplayHeight", 0x3208, "01010101.04010501.0b000000", UInt32)
	DisplayWidth           = PictureDescriptor.optional("DisplayWidth", 0x3209, "01010101.04010501.0c000000", UInt32)
	DisplayXOffset         = PictureDescriptor.optional("DisplayXOffset", 0x320a, "01010101.04010501.0d000000", Int32)
	DisplayYOffset         = PictureDescriptor.optional("DisplayYOffset", 0x320b, "01010101.04010501.0e000000", Int32)
	DisplayF2Offset        = PictureDescriptor.optional("DisplayF2Offset", 0x3217, "01010105.04010302.07000000", Int32)
	AspectRatio            = PictureDescriptor.required("AspectRatio", 0x320e, "01010101.04010101.01000000", Rational)
	ActiveFormatDescriptor = PictureDescriptor.optional("ActiveFormatDescriptor", 0x3218, "01010105.04010302.09000000", UInt8)
	VideoLineMap           = PictureDescriptor.required("VideoLineMap", 0x320d, "01010102.04010302.05000000", Int32s)
	TransferCharacteristic = PictureDescriptor.optional("TransferCharacteristic", 0x3210, "01010102.04010201.01010200", Label)
	ImageAlignmentOffset   = PictureDescriptor.optional("ImageAlignmentOffset", 0x3211, "01010102.04180101.00000000", UInt32)
	ImageStartOffset       = PictureDescriptor.optional("ImageStartOffset", 0x3213, "01010102.04180102.00000000", UInt32)
	ImageEndOffset         = PictureDescriptor.optional("ImageEndOffset", 0x3214, "01010102.04180103.00000000", UInt32)
	FieldDominance         = PictureDescriptor.optional("FieldDominance", 0x3212, "01010102.04010301.06000000", UInt8)
	PictureEssenceCoding   = PictureDescriptor.optional("PictureEssenceCoding", 0x3201, "01010102.04010601.00000000", Label)
	CodingEquations        = PictureDescriptor.optional("CodingEquations", 0x321a, "01010102.04010201.01030100", Label)
	ColorPrimaries         = PictureDescriptor.optional("ColorPrimaries", 0x3219, "01010109.04010201.01060100", Label)

	CDCIDescriptor        = structural("CDCIDescriptor", "2800", PictureDescriptor)
	ComponentDepth        = CDCIDescriptor.required("ComponentDepth", 0x3301, "01010102.04010503.0a000000", UInt32)
	HorizontalSubsampling = CDCIDescriptor.required("HorizontalSubsampling", 0x3302, "01010101.04010501.05000000", UInt32)
	VerticalSubsampling   = CDCIDescriptor.optional("VerticalSubsampling", 0x3308, "01010102.04010501.10000000", UInt32)
	ColorSiting           = CDCIDescriptor.optional("ColorSiting", 0x3303, "01010101.04010501.06000000", UInt8)
	ReversedByteOrder     = CDCIDescriptor.optional("ReversedByteOrder", 0x330b, "01010105.03010201.0a000000", Boolean)
	PaddingBits           = CDCIDescriptor.optional("PaddingBits", 0x3307, "01010102.04180104.00000000", Int16)
	BlackRefLevel         = CDCIDescriptor.optional("BlackRefLevel", 0x3304, "01010101.04010503.03000000", UInt32)
	WhiteRefLevel         = CDCIDescriptor.optional("WhiteRefLevel", 0x3305, "01010101.04010503.04000000", UInt32)
	ColorRange            = CDCIDescriptor.optional("ColorRange", 0x3306, "01010102.04010503.05000000", UInt32)

	MPEGVideoDescriptor = structural("MPEGVideoDescriptor", "5100", CDCIDescriptor)

	RGBADescriptor    = structural("RGBADescriptor", "2900", PictureDescriptor)
	ComponentMaxRef   = RGBADescriptor.optional("ComponentMaxRef", 0x3406, "01010105.04010503.0b000000", UInt32)
	ComponentMinRef   = RGBADescriptor.optional("ComponentMinRef", 0x3407, "01010105.04010503.0c000000", UInt32)
	ScanningDirection = RGBADescriptor.optional("ScanningDirection", 0x3405, "01010105.04010404.01000000", UInt8)
	PixelLayout       = RGBADescriptor.required("PixelLayout", 0x3401, "01010102.04010503.06000000", Bytes)

	JPEG2000SubDescriptor  = structural("JPEG2000SubDescriptor", "5a00", SubDescriptor)
	Rsiz                   = JPEG2000SubDescriptor.required("Rsiz", 0, "0101010a.04010603.01000000", UInt16)
	Xsiz                   = JPEG2000SubDescriptor.required("Xsiz", 0, "0101010a.04010603.02000000", UInt32)
	Ysiz                   = JPEG2000SubDescriptor.required("Ysiz", 0, "0101010a.04010603.03000000", UInt32)
	XOsiz                  = JPEG2000SubDescriptor.required("XOsiz", 0, "0101010a.04010603.04000000", UInt32)
	YOsiz                  = JPEG2000SubDescriptor.required("YOsiz", 0, "0101010a.04010603.05000000", UInt32)
	XTsiz                  = JPEG2000SubDescriptor.required("XTsiz", 0, "0101010a.04010603.06000000", UInt32)
	YTsiz                  = JPEG2000SubDescriptor.required("YTsiz", 0, "0101010a.04010603.07000000", UInt32)
	XTOsiz                 = JPEG2000SubDescriptor.required("XTOsiz", 0, "0101010a.04010603.08000000", UInt32)
	YTOsiz                 = JPEG2000SubDescriptor.required("YTOsiz", 0, "0101010a.04010603.09000000", UInt32)
	Csiz                   = JPEG2000SubDescriptor.required("Csiz", 0, "0101010a.04010603.0a000000", UInt16)
	PictureComponentSizing = JPEG2000SubDescriptor.required("PictureComponentSizing", 0, "0101010a.04010603.0b000000", Bytes)
	CodingStyleDefault     = JPEG2000SubDescriptor.optional("CodingStyleDefault", 0, "0101010a.04010603.0c000000", Bytes)
	QuantizationDefault    = JPEG2000SubDescriptor.optional("QuantizationDefault", 0, "0101010a.04010603.0d000000", Bytes)
	J2CLayout              = JPEG2000SubDescriptor.optional("J2CLayout", 0, "0101010e.04010603.0e000000", Bytes)

	FFV1SubDescriptor          = structural("FFV1SubDescriptor", "8103", SubDescriptor)
	FFV1InitializationMetadata = FFV1SubDescriptor.optional("FFV1InitializationMetadata", 0, "0101010e.0401060c.01000000", Bytes)
	FFV1IdenticalGOP           = FFV1SubDescriptor.optional("FFV1IdenticalGOP", 0, "0101010e.0401060c.02000000", Boolean)
	FFV1MaxGOP                 = FFV1SubDescriptor.optional("FFV1MaxGOP", 0, "0101010e.0401060c.03000000", UInt16)
	FFV1MaximumBitRate         = FFV1SubDescriptor.optional("FFV1MaximumBitRate", 0, "0101010e.0401060c.04000000", UInt32)
	FFV1Version                = FFV1SubDescriptor.optional("FFV1Version", 0, "0101010e.0401060c.05000000", UInt16)
	FFV1MicroVersion           = FFV1SubDescriptor.optional("FFV1MicroVersion", 0, "0101010e.0401060c.06000000", UInt16)
)

// Sound (ST 377-1 §F.5, ST 382, ST 377-4).
var (
	SoundDescriptor           = structural("SoundDescriptor", "4200", FileDescriptor)
	AudioSamplingRate         = SoundDescriptor.required("AudioSamplingRate", 0x3d03, "01010105.04020301.01010000", Rational)
	Locked                    = SoundDescriptor.optional("Locked", 0x3d02, "01010104.04020301.04000000", Boolean)
	AudioRefLevel             = SoundDescriptor.optional("AudioRefLevel", 0x3d04, "01010101.04020101.03000000", Int8)
	ElectroSpatialFormulation = SoundDescriptor.optional("ElectroSpatialFormulation", 0x3d05, "01010101.04020101.01000000", UInt8)
	ChannelCount              = SoundDescriptor.required("ChannelCount", 0x3d07, "01010105.04020101.04000000", UInt32)
	QuantizationBits          = SoundDescriptor.required("QuantizationBits", 0x3d01, "01010104.04020303.04000000", UInt32)
	DialNorm                  = SoundDescriptor.optional("DialNorm", 0x3d0c, "01010105.04020701.00000000", Int8)
	SoundEssenceCoding        = SoundDescriptor.optional("SoundEssenceCoding", 0x3d06, "01010102.04020402.00000000", Label)

	WAVEDescriptor        = structural("WAVEDescriptor", "4800", SoundDescriptor)
	BlockAlign            = WAVEDescriptor.required("BlockAlign", 0x3d0a, "01010105.04020302.01000000", UInt16)
	SequenceOffset        = WAVEDescriptor.optional("SequenceOffset", 0x3d0b, "01010105.04020302.02000000", UInt8)
	AverageBytesPerSecond = WAVEDescriptor.required("AverageBytesPerSecond", 0x3d09, "01010105.04020303.05000000", UInt32)
	ChannelAssignment     = WAVEDescriptor.optional("ChannelAssignment", 0x3d32, "01010107.04020101.05000000", Label)

	AES3Descriptor = structural("AES3Descriptor", "4700", WAVEDescriptor)

	MCALabelSubDescriptor = structural("MCALabelSubDescriptor", "6a00", SubDescriptor)
	MCALabelDictionaryID  = MCALabelSubDescriptor.required("MCALabelDictionaryID", 0, "0101010e.01030701.01000000", Label)
	MCALinkID             = MCALabelSubDescriptor.required("MCALinkID", 0, "0101010e.01030701.05000000", UUID)
	MCATagSymbol          = MCALabelSubDescriptor.required("MCATagSymbol", 0, "0101010e.01030701.02000000", UTF16)
	MCATagName            = MCALabelSubDescriptor.optional("MCATagName", 0, "0101010e.01030701.03000000", UTF16)
	MCAChannelID          = MCALabelSubDescriptor.optional("MCAChannelID", 0, "0101010e.0103040a.00000000", UInt32)
	RFC5646SpokenLanguage = MCALabelSubDescriptor.optional("RFC5646SpokenLanguage", 0, "0101010d.03010102.03150000", ISO7)

	AudioChannelLabelSubDescriptor = structural("AudioChannelLabelSubDescriptor", "6b00", MCALabelSubDescriptor)
	SoundfieldGroupLinkID          = AudioChannelLabelSubDescriptor.optional("SoundfieldGroupLinkID", 0, "0101010e.01030701.06000000", UUID)

	SoundfieldGroupLabelSubDescriptor = structural("SoundfieldGroupLabelSubDescriptor", "6c00", MCALabelSubDescriptor)

	GroupOfSoundfieldGroupsLabelSubDescriptor = structural("GroupOfSoundfieldGroupsLabelSubDescriptor", "6d00", MCALabelSubDescriptor)
)

// Data and timecode (ST 377-1 §F.6, ST 436, ST 429-5, ST 2075, AS-07 appendix C).
var (
	DataDescriptor    = structural("DataDescriptor", "4300", FileDescriptor)
	DataEssenceCoding = DataDescriptor.optional("DataEssenceCoding", 0x3e01, "01010103.04030302.00000000", Label)

	VBIDescriptor = structural("VBIDescriptor", "5b00", DataDescriptor)

	ANCDescriptor = structural("ANCDescriptor", "5c00", DataDescriptor)

	TimedTextDescriptor    = structural("TimedTextDescriptor", "6400", DataDescriptor)
	ResourceID             = TimedTextDescriptor.required("ResourceID", 0, "0101010c.01011512.00000000", UUID)
	UCSEncoding            = TimedTextDescriptor.required("UCSEncoding", 0, "0101010c.04090500.00000000", UTF16)
	NamespaceURI           = TimedTextDescriptor.required("NamespaceURI", 0, "01010108.01020105.01000000", UTF16)
	RFC5646LanguageTagList = TimedTextDescriptor.optional("RFC5646LanguageTagList", 0, "0101010e.03010102.02160000", UTF16)

	TimedTextResourceSubDescriptor = structural("TimedTextResourceSubDescriptor", "6500", SubDescriptor)
	AncillaryResourceID            = TimedTextResourceSubDescriptor.required("AncillaryResourceID", 0, "0101010c.01011513.00000000", UUID)
	MIMEType                       = TimedTextResourceSubDescriptor.required("MIMEType", 0, "01010107.04090201.00000000", UTF16)
	EssenceStreamID                = BodySID // the same property, which this class requires too

	EventTextDescriptor   = structural("EventTextDescriptor", "6f00", DataDescriptor)
	EventTextKind         = EventTextDescriptor.required("EventTextKind", 0, "0101010e.03020108.01000000", Label)
	EventTextLanguageCode = EventTextDescriptor.required("EventTextLanguageCode", 0, "0101010d.03010102.02150000", UTF16)

	STLDescriptor             = structural("STLDescriptor", "7000", EventTextDescriptor)
	STLReferencePointTimecode = STLDescriptor.required("STLReferencePointTimecode", 0, "0101010e.07020102.02020000", Int64)

	DateTimeDescriptor = structural("DateTimeDescriptor", "4600", FileDescriptor)
	DateTimeRate       = DateTimeDescriptor.optional("DateTimeRate", 0x3501, "01010105.04040102.01000000", Rational)
	DateTimeDropFrame  = DateTimeDescriptor.optional("DateTimeDropFrame", 0x3502, "01010105.04040102.02000000", Boolean)
	DateTimeEmbedded   = DateTimeDescriptor.optional("DateTimeEmbedded", 0x3503, "01010105.04040102.03000000", Boolean)
	DateTimeKind       = DateTimeDescriptor.required("DateTimeKind", 0x3504, "01010105.04040102.04000000", Label)
)
