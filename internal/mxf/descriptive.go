package mxf

// Descriptive metadata that AS-07 builds on (ST 377-1 annex D, ST 429-6, RP 2057).
var (
	DescriptiveFramework = class("DescriptiveFramework", "0d010401.00000000", InterchangeObject)

	DescriptiveObject = class("DescriptiveObject", "0d010400.00000000", InterchangeObject)

	CryptographicFramework = class("CryptographicFramework", "0d010401.02010000", DescriptiveFramework)
	ContextSR              = CryptographicFramework.required("ContextSR", 0, "01010109.06010104.020d0000", StrongRef)

	CryptographicContext   = class("CryptographicContext", "0d010401.02020000", InterchangeObject)
	ContextID              = CryptographicContext.required("ContextID", 0, "01010109.01011511.00000000", UUID)
	SourceEssenceContainer = CryptographicContext.required("SourceEssenceContainer", 0, "01010109.06010102.02000000", Label)
	CipherAlgorithm        = CryptographicContext.required("CipherAlgorithm", 0, "01010109.02090301.01000000", Label)
	MICAlgorithm           = CryptographicContext.required("MICAlgorithm", 0, "01010109.02090302.01000000", Label)
	CryptographicKeyID     = CryptographicContext.required("CryptographicKeyID", 0, "01010109.02090301.02000000", UUID)
	MICCarriage            = CryptographicContext.optional("MICCarriage", 0, "01010101.0d0e0101.07040300", Label)

	TextBasedFramework = class("TextBasedFramework", "0d010401.04010100", DescriptiveFramework)
	TextBasedObjectRef = TextBasedFramework.optional("TextBasedObject", 0, "0101010d.06010104.05410100", StrongRef)

	TextBasedObject         = class("TextBasedObject", "0d010401.04030100", DescriptiveObject)
	PayloadSchemeID         = TextBasedObject.required("PayloadSchemeID", 0, "0101010d.04060806.00000000", UUID)
	TextMIMEMediaType       = TextBasedObject.required("TextMIMEMediaType", 0, "0101010d.04090202.00000000", UTF16)
	RFC5646TextLanguageCode = TextBasedObject.required("RFC5646TextLanguageCode", 0, "0101010d.03010102.02140000", UTF16)
	TextDataDescription     = TextBasedObject.optional("TextDataDescription", 0, "0101010d.03020106.03020000", UTF16)

	GenericStreamTextBasedSet = class("GenericStreamTextBasedSet", "0d010401.04020100", TextBasedObject)
	GenericStreamID           = GenericStreamTextBasedSet.required("GenericStreamID", 0, "0101010d.01030408.00000000", UInt32)

	UTF8TextBasedSet = class("UTF8TextBasedSet", "0d010401.04020200", TextBasedObject)
	UTF8TextData     = UTF8TextBasedSet.required("UTF8TextData", 0, "0101010d.03010220.03010000", UTF8)

	UTF16TextBasedSet = class("UTF16TextBasedSet", "0d010401.04020300", TextBasedObject)
	UTF16TextData     = UTF16TextBasedSet.required("UTF16TextData", 0, "0101010d.03010220.03020000", UTF16)
)

// AS-07's own classes (appendices C to G), with the labels of the SMPTE registers.
var (
	CoreFramework           = class("AS_07_Core_DMS_Framework", "0d0e0101.07010100", DescriptiveFramework)
	ShimName                = CoreFramework.required("AS_07_Core_DMS_ShimName", 0, "01010101.0d0e0101.07010101", UTF16)
	CoreIdentifiers         = CoreFramework.required("AS_07_Core_DMS_Identifiers", 0, "01010101.0d0e0101.07010102", StrongRefs)
	OrganizationName        = CoreFramework.required("AS_07_Core_DMS_ResponsibleOrganizationName", 0, "01010101.0d0e0101.07010103", UTF16)
	OrganizationCode        = CoreFramework.optional("AS_07_Core_DMS_ResponsibleOrganizationCode", 0, "01010101.0d0e0101.07010105", UTF16)
	NatureOfOrganization    = CoreFramework.optional("AS_07_Core_DMS_NatureOfOrganization", 0, "01010101.0d0e0101.07010106", UTF16)
	WorkingTitle            = CoreFramework.optional("AS_07_Core_DMS_WorkingTitle", 0, "01010101.0d0e0101.07010107", UTF16)
	SecondaryTitle          = CoreFramework.optional("AS_07_Core_DMS_SecondaryTitle", 0, "01010101.0d0e0101.07010108", UTF16)
	PictureFormat           = CoreFramework.required("AS_07_Core_DMS_PictureFormat", 0, "01010101.0d0e0101.07010109", UTF16)
	IntendedAFD             = CoreFramework.required("AS_07_Core_DMS_IntendedAFD", 0, "01010101.0d0e0101.0701010a", UTF16)
	Captions                = CoreFramework.required("AS_07_Core_DMS_Captions", 0, "01010101.0d0e0101.0701010b", UTF16)
	PrimaryLanguage         = CoreFramework.optional("AS_07_Core_DMS_AudioTrackPrimaryLanguage", 0, "01010101.0d0e0101.0701010c", UTF16)
	SecondaryLanguage       = CoreFramework.optional("AS_07_Core_DMS_AudioTrackSecondaryLanguage", 0, "01010101.0d0e0101.0701010d", UTF16)
	AudioTrackLayout        = CoreFramework.required("AS_07_Core_DMS_AudioTrackLayout", 0, "01010101.0d0e0101.0701010e", Label)
	AudioTrackLayoutComment = CoreFramework.optional("AS_07_Core_DMS_AudioTrackLayoutComment", 0, "01010101.0d0e0101.0701010f", UTF16)
	Devices                 = CoreFramework.optional("AS_07_Core_DMS_Devices", 0, "01010101.0d0e0101.07010110", StrongRefs)

	Device                 = class("AS_07_DMS_Device", "0d0e0101.07010200", DescriptiveObject)
	DeviceType             = Device.optional("AS_07_Core_DMS_DeviceType", 0, "01010101.0d0e0101.07010202", UTF16)
	DeviceManufacturer     = Device.optional("AS_07_Core_DMS_DeviceManufacturer", 0, "01010101.0d0e0101.07010203", UTF16)
	DeviceModel            = Device.optional("AS_07_Core_DMS_DeviceModel", 0, "01010101.0d0e0101.07010204", UTF8)
	DeviceSerialNumber     = Device.optional("AS_07_Core_DMS_DeviceSerialNumber", 0, "01010101.0d0e0101.07010205", UTF8)
	DeviceUsageDescription = Device.optional("AS_07_Core_DMS_DeviceUsageDescription", 0, "01010101.0d0e0101.07010206", UTF16)

	Identifier        = class("AS_07_DMS_Identifier", "0d0e0101.07010300", DescriptiveObject)
	IdentifierValue   = Identifier.required("AS_07_DMS_IdentifierValue", 0, "01010101.0d0e0101.07010302", UTF16)
	IdentifierRole    = Identifier.required("AS_07_DMS_IdentifierRole", 0, "01010101.0d0e0101.07010303", UTF8)
	IdentifierType    = Identifier.required("AS_07_DMS_IdentifierType", 0, "01010101.0d0e0101.07010304", UTF8)
	IdentifierComment = Identifier.optional("AS_07_DMS_IdentifierComment", 0, "01010101.0d0e0101.07010305", UTF16)

	GSPObject          = class("AS_07_GSP_DMS_Object", "0d0e0101.07010400", GenericStreamTextBasedSet)
	GSPIdentifiers     = GSPObject.required("AS_07_GSP_DMS_Identifiers", 0, "01010101.0d0e0101.07010401", StrongRefs)
	GSPMIMEMediaType   = GSPObject.required("AS_07_GSP_DMS_MIMEMediaType", 0, "01010101.0d0e0101.07010402", UTF16)
	GSPDataDescription = GSPObject.required("AS_07_GSP_DMS_DataDescription", 0, "01010101.0d0e0101.07010403", UTF8)
	GSPNote            = GSPObject.optional("AS_07_GSP_DMS_Note", 0, "01010101.0d0e0101.07010404", UTF16)

	GSPFramework = class("AS_07_GSP_DMS_Framework", "0d0e0101.07020100", TextBasedFramework)

	GSPBinaryFramework = class("AS_07_GSP_BD_DMS_Framework", "0d0e0101.07020200", GSPFramework)

	GSPTextFramework     = class("AS_07_GSP_TD_DMS_Framework", "0d0e0101.07020300", GSPFramework)
	GSPPrimaryLanguage   = GSPTextFramework.required("AS_07_GSP_TD_DMS_PrimaryRFC5646LanguageCode", 0, "01010101.0d0e0101.07020301", UTF16)
	GSPSecondaryLanguage = GSPTextFramework.optional("AS_07_GSP_TD_DMS_SecondaryRFC5646LanguageCode", 0, "01010101.0d0e0101.07020302", UTF16)

	SegmentationFramework = class("AS_07_Segmentation_DMS_Framework", "0d0e0101.07030100", DescriptiveFramework)
	PartNumber            = SegmentationFramework.optional("AS_07_Segmentation_DMS_PartNumber", 0, "01010101.0d0e0101.07030101", UInt16)
	PartTotal             = SegmentationFramework.optional("AS_07_Segmentation_DMS_PartTotal", 0, "01010101.0d0e0101.07030102", UInt16)

	TimecodeLabelSubDescriptor = class("AS_07_TimecodeLabelSubdescriptor", "0d0e0101.07040100", SubDescriptor)
	DateTimeSymbol             = TimecodeLabelSubDescriptor.required("AS_07_DateTimeSymbol", 0, "01010101.0d0e0101.07040101", UTF16)
	DateTimeEssenceTrackID     = TimecodeLabelSubDescriptor.optional("AS_07_DateTimeEssenceTrackID", 0, "01010101.0d0e0101.07040102", UInt32)
	DateTimeChannelID          = TimecodeLabelSubDescriptor.optional("AS_07_DateTimeChannelID", 0, "01010101.0d0e0101.07040103", UInt32)
	DateTimeDescription        = TimecodeLabelSubDescriptor.optional("AS_07_DateTimeDescription", 0, "01010101.0d0e0101.07040104", UTF16)
)
