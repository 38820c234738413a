package mxf

// Descriptive metadata that AS-07 builds on (ST 377-1 annex D, ST 429-6, RP 2057).
var (
	DescriptiveFramework = class("DescriptiveFramework", "0d010401.00000000", InterchangeObject).abstract()

	DescriptiveObject = class("DescriptiveObject", "0d010400.00000000", InterchangeObject).abstract()

	CryptographicFramework = class("CryptographicFramework", "0d010401.02010000", DescriptiveFramework).
				means("Says how the essence is protected (SMPTE ST 429-6).")
	ContextSR = CryptographicFramework.required("CryptographicContextObject", 0, "01010109.06010104.020d0000", StrongRef).as(descriptiveObjectRef).
			means("The context that gives the details.")

	CryptographicContext = class("CryptographicContext", "0d010401.02020000", DescriptiveObject).
				means("The cipher and the checksum that apply to the essence (SMPTE ST 429-6).")
	ContextID = CryptographicContext.required("CryptographicContextID", 0, "01010109.01011511.00000000", UUID).
			means("Names this context.")
	SourceEssenceContainer = CryptographicContext.required("SourceContainerFormat", 0, "01010109.06010102.02000000", Label).
				means("The container label of the essence in the clear.")
	CipherAlgorithm = CryptographicContext.required("CipherAlgorithm", 0, "01010109.02090301.01000000", Label).
			means("The cipher; zeros if nothing is encrypted.")
	MICAlgorithm = CryptographicContext.required("MICAlgorithm", 0, "01010109.02090302.01000000", Label).
			means("The checksum. The label that ends 0d0e0101.07040201 is CRC-32C (Castagnoli).")
	CryptographicKeyID = CryptographicContext.required("CryptographicKeyID", 0, "01010109.02090301.02000000", UUID).
				means("Names the key; zeros if there is none.")
	MICCarriage = CryptographicContext.optional("MICCarriage", 0, "01010101.0d0e0101.07040300", Label).
			means("Where the checksums are. The label that ends 0d0e0101.07040101 is the system item of each content package: an array under local tag ffff or fffe, with a big-endian value for each essence element in order.")

	TextBasedFramework = class("TextBasedFramework", "0d010401.04010100", DescriptiveFramework).
				means("Carries one document (SMPTE RP 2057).")
	TextBasedObjectRef = TextBasedFramework.optional("TextBasedObject", 0, "0101010d.06010104.05410100", StrongRef).as(textBasedObjectRef).
				means("The description of the document.")

	TextBasedObject = class("TextBasedObject", "0d010401.04030100", DescriptiveObject).abstract().
			means("Describes a document (SMPTE RP 2057).")
	PayloadSchemeID = TextBasedObject.required("TextBasedMetadataPayloadSchemeID", 0, "0101010d.04060806.00000000", AUID).
			means("Names the kind of document.")
	TextMIMEMediaType = TextBasedObject.required("TextMIMEMediaType", 0, "0101010d.04090202.00000000", UTF16).
				means("The document's media type.")
	RFC5646TextLanguageCode = TextBasedObject.required("RFC5646TextLanguageCode", 0, "0101010d.03010102.02140000", UTF16).
				means("The document's language.")
	TextDataDescription = TextBasedObject.optional("TextDataDescription", 0, "0101010d.03020106.03020000", UTF16).
				means("What the document is; here, its file name.")

	GenericStreamTextBasedSet = class("GenericStreamTextBasedSet", "0d010401.04020100", TextBasedObject).
					means("Describes a document that lies in a generic stream partition (SMPTE ST 410).")
	GenericStreamID = GenericStreamTextBasedSet.required("GenericStreamID", 0, "0101010d.01030408.00000000", UInt32).
			means("The BodySID of that partition.")

	UTF8TextBasedSet = class("UTF8TextBasedSet", "0d010401.04020200", TextBasedObject).
				means("Holds a document as UTF-8.")
	UTF8TextData = UTF8TextBasedSet.required("UTF8TextData", 0, "0101010d.03010220.03010000", UTF8).
			means("The document.")

	UTF16TextBasedSet = class("UTF16TextBasedSet", "0d010401.04020300", TextBasedObject).
				means("Holds a document as UTF-16.")
	UTF16TextData = UTF16TextBasedSet.required("UTF16TextData", 0, "0101010d.03010220.03020000", UTF16).
			means("The document.")
)

// AS-07's own classes (appendices C to G), with the labels of the SMPTE registers.
var (
	CoreFramework = class("AS_07_Core_DMS_Framework", "0d0e0101.07010100", DescriptiveFramework).
			means("What the recording is, and who keeps it.")
	ShimName = CoreFramework.required("AS_07_Core_DMS_ShimName", 0, "01010101.0d0e0101.07010101", UTF16).
			means("The set of AS-07 constraints that the file follows.")
	CoreIdentifiers = CoreFramework.required("AS_07_Core_DMS_Identifiers", 0, "01010101.0d0e0101.07010102", StrongRefs).as(identifierSet).
			means("The file's identifiers, one of them with the role Main.")
	OrganizationName = CoreFramework.required("AS_07_Core_DMS_ResponsibleOrganizationName", 0, "01010101.0d0e0101.07010103", UTF16).
				means("Who made the file and looks after it.")
	OrganizationCode = CoreFramework.optional("AS_07_Core_DMS_ResponsibleOrganizationCode", 0, "01010101.0d0e0101.07010105", UTF16).
				means("A short name for that organization.")
	NatureOfOrganization = CoreFramework.optional("AS_07_Core_DMS_NatureOfOrganization", 0, "01010101.0d0e0101.07010106", UTF16).
				means("What sort of organization it is.")
	WorkingTitle = CoreFramework.optional("AS_07_Core_DMS_WorkingTitle", 0, "01010101.0d0e0101.07010107", UTF16).
			means("The title that the content is known by.")
	SecondaryTitle = CoreFramework.optional("AS_07_Core_DMS_SecondaryTitle", 0, "01010101.0d0e0101.07010108", UTF16).
			means("A further title.")
	PictureFormat = CoreFramework.required("AS_07_Core_DMS_PictureFormat", 0, "01010101.0d0e0101.07010109", UTF16).
			means("Lines, scan, aspect ratio and frame rate, for people to read.")
	IntendedAFD = CoreFramework.required("AS_07_Core_DMS_IntendedAFD", 0, "01010101.0d0e0101.0701010a", UTF16).
			means("Four binary digits of SMPTE ST 2016-1 active format; text may follow.")
	Captions = CoreFramework.required("AS_07_Core_DMS_Captions", 0, "01010101.0d0e0101.0701010b", UTF16).
			means("Y if the file has captions or subtitles, else N.")
	PrimaryLanguage = CoreFramework.optional("AS_07_Core_DMS_AudioTrackPrimaryLanguage", 0, "01010101.0d0e0101.0701010c", UTF16).
			means("The main spoken language, as an RFC 5646 tag.")
	SecondaryLanguage = CoreFramework.optional("AS_07_Core_DMS_AudioTrackSecondaryLanguage", 0, "01010101.0d0e0101.0701010d", UTF16).
				means("Other spoken languages, with spaces between the tags.")
	AudioTrackLayout = CoreFramework.required("AS_07_Core_DMS_AudioTrackLayout", 0, "01010101.0d0e0101.0701010e", Label).
				means("What the sound channels hold: a label of AS-07 appendix B.")
	AudioTrackLayoutComment = CoreFramework.optional("AS_07_Core_DMS_AudioTrackLayoutComment", 0, "01010101.0d0e0101.0701010f", UTF16).
				means("A remark on the sound channels.")
	Devices = CoreFramework.optional("AS_07_Core_DMS_Devices", 0, "01010101.0d0e0101.07010110", StrongRefs).as(deviceSet).
		means("The machines that the signal came through.")

	Device = class("AS_07_DMS_Device", "0d0e0101.07010200", DescriptiveObject).
		means("A machine that the signal came through.")
	DeviceType = Device.optional("AS_07_Core_DMS_DeviceType", 0, "01010101.0d0e0101.07010202", UTF16).
			means("What sort of machine it is.")
	DeviceManufacturer = Device.optional("AS_07_Core_DMS_DeviceManufacturer", 0, "01010101.0d0e0101.07010203", UTF16).
				means("Its maker.")
	DeviceModel = Device.optional("AS_07_Core_DMS_DeviceModel", 0, "01010101.0d0e0101.07010204", UTF8).
			means("Its model.")
	DeviceSerialNumber = Device.optional("AS_07_Core_DMS_DeviceSerialNumber", 0, "01010101.0d0e0101.07010205", UTF8).
				means("Its serial number.")
	DeviceUsageDescription = Device.optional("AS_07_Core_DMS_DeviceUsageDescription", 0, "01010101.0d0e0101.07010206", UTF16).
				means("What it did for this recording.")

	Identifier = class("AS_07_DMS_Identifier", "0d0e0101.07010300", DescriptiveObject).
			means("A name for the file or for one of its parts.")
	IdentifierValue = Identifier.required("AS_07_DMS_IdentifierValue", 0, "01010101.0d0e0101.07010302", UTF16).
			means("The name itself.")
	IdentifierRole = Identifier.required("AS_07_DMS_IdentifierRole", 0, "01010101.0d0e0101.07010303", UTF8).as(roleCode).
			means("What it names.")
	IdentifierType = Identifier.required("AS_07_DMS_IdentifierType", 0, "01010101.0d0e0101.07010304", UTF8).as(typeCode).
			means("The form that it has.")
	IdentifierComment = Identifier.optional("AS_07_DMS_IdentifierComment", 0, "01010101.0d0e0101.07010305", UTF16).
				means("A remark on it.")

	GSPObject = class("AS_07_GSP_DMS_Object", "0d0e0101.07010400", GenericStreamTextBasedSet).
			means("Describes an embedded file that is not essence.")
	GSPIdentifiers = GSPObject.required("AS_07_GSP_DMS_Identifiers", 0, "01010101.0d0e0101.07010401", StrongRefs).as(identifierSet).
			means("Its identifiers; the manifest lists it under one of them.")
	GSPMIMEMediaType = GSPObject.required("AS_07_GSP_DMS_MIMEMediaType", 0, "01010101.0d0e0101.07010402", UTF16).
				means("Its media type; empty if it has none.")
	GSPDataDescription = GSPObject.required("AS_07_GSP_DMS_DataDescription", 0, "01010101.0d0e0101.07010403", UTF8).as(descriptionCode).
				means("Why it is here.")
	GSPNote = GSPObject.optional("AS_07_GSP_DMS_Note", 0, "01010101.0d0e0101.07010404", UTF16).
		means("A remark on it.")

	GSPFramework = class("AS_07_GSP_DMS_Framework", "0d0e0101.07020100", TextBasedFramework).
			means("Carries the description of an embedded file.")

	GSPBinaryFramework = class("AS_07_GSP_BD_DMS_Framework", "0d0e0101.07020200", GSPFramework).
				means("Carries the description of an embedded binary file.")

	GSPTextFramework = class("AS_07_GSP_TD_DMS_Framework", "0d0e0101.07020300", GSPFramework).
				means("Carries the description of an embedded text file.")
	GSPPrimaryLanguage = GSPTextFramework.required("AS_07_GSP_TD_DMS_PrimaryRFC5646LanguageCode", 0, "01010101.0d0e0101.07020301", UTF16).
				means("The text's main language, as an RFC 5646 tag.")
	GSPSecondaryLanguage = GSPTextFramework.optional("AS_07_GSP_TD_DMS_SecondaryRFC5646LanguageCode", 0, "01010101.0d0e0101.07020302", UTF16).
				means("Its other languages, with spaces between the tags.")

	SegmentationFramework = class("AS_07_Segmentation_DMS_Framework", "0d0e0101.07030100", DescriptiveFramework).
				means("Marks a stretch of the timeline as one part of the programme.")
	PartNumber = SegmentationFramework.optional("AS_07_Segmentation_DMS_PartNumber", 0, "01010101.0d0e0101.07030101", UInt16).
			means("Which part it is, from 1.")
	PartTotal = SegmentationFramework.optional("AS_07_Segmentation_DMS_PartTotal", 0, "01010101.0d0e0101.07030102", UInt16).
			means("How many parts there are.")

	TimecodeLabelSubDescriptor = class("AS_07_TimecodeLabelSubdescriptor", "0d0e0101.07040100", SubDescriptor).
					means("One place where a timecode is stored.")
	DateTimeSymbol = TimecodeLabelSubDescriptor.required("AS_07_DateTimeSymbol", 0, "01010101.0d0e0101.07040101", UTF16).
			means("A short name for it. Sys_N is element N of the system item's timecode array.")
	DateTimeEssenceTrackID = TimecodeLabelSubDescriptor.optional("AS_07_DateTimeEssenceTrackID", 0, "01010101.0d0e0101.07040102", UInt32).
				means("The track that holds it; 0 for the system item and for a source timecode's own track.")
	DateTimeChannelID = TimecodeLabelSubDescriptor.optional("AS_07_DateTimeChannelID", 0, "01010101.0d0e0101.07040103", UInt32).
				means("The channel or array element, from 0; for ancillary timecode, DBB1.")
	DateTimeDescription = TimecodeLabelSubDescriptor.optional("AS_07_DateTimeDescription", 0, "01010101.0d0e0101.07040104", UTF16).
				means("Where it came from.")
)
