package mxf

import "recorderd/internal/format/klv"

// The dictionary (ST 377-2 §6).
var (
	Dictionary           = structural("Dictionary", "2200", InterchangeObject)
	DataDefinitions      = Dictionary.optional("DataDefinitions", 0x2605, "01010102.06010104.05050000", StrongRefs)
	ContainerDefinitions = Dictionary.optional("ContainerDefinitions", 0x2608, "01010102.06010104.05080000", StrongRefs)

	DefinitionObject         = structural("DefinitionObject", "1a00", InterchangeObject).abstract()
	DefinitionIdentification = DefinitionObject.required("Identification", 0x1b01, "01010102.01011503.00000000", AUID)
	DefinitionName           = DefinitionObject.required("Name", 0x1b02, "01010102.01070102.03010000", UTF16)
	DefinitionDescription    = DefinitionObject.optional("Description", 0x1b03, "01010102.03020301.02010000", UTF16)

	DataDefinitionObject = structural("DataDefinition", "1b00", DefinitionObject)

	ContainerDefinition = structural("ContainerDefinition", "2000", DefinitionObject)
)

func meta(name, id string, parent *Class) *Class { return class(name, "0d010101.02"+id+"0000", parent) }

// The Extensions Header (ST 377-2 §8), and the MetaDictionary that it replaced (§10).
// These sets have an InstanceUID, although they are not interchange objects.
var (
	Root               = class("Root", "0d010101.03000000", nil)
	RootMetaDictionary = Root.optional("RootMetaDictionary", 0x0001, "0101010a.06010107.16000000", StrongRef)
	RootPreface        = Root.required("RootPreface", 0x0002, "0101010a.06010107.17000000", StrongRef)
	RootFormatVersion  = Root.optional("RootFormatVersion", 0x0022, "0101010a.06010107.19000000", UInt32)
	RootExtensions     = Root.optional("RootExtensions", 0x0023, "0101010d.06010107.1a000000", StrongRefs) // a legacy Root has none

	ExtensionScheme      = meta("ExtensionScheme", "26", nil)
	ExtensionSchemeID    = ExtensionScheme.required("ExtensionSchemeID", 0x0024, "0101010d.06010107.1b000000", AUID)
	SymbolSpaceURI       = ExtensionScheme.required("SymbolSpaceURI", 0x0025, "0101010d.06010107.1c000000", UTF16)
	PreferredPrefix      = ExtensionScheme.optional("PreferredPrefix", 0x0026, "0101010d.06010107.1d000000", UTF16)
	ExtensionDescription = ExtensionScheme.optional("ExtensionDescription", 0x0027, "0101010d.06010107.1e000000", UTF16)
	MetaDefinitions      = ExtensionScheme.optional("MetaDefinitions", 0x0028, "0101010d.06010107.1f000000", StrongRefs)

	MetaDictionary   = meta("MetaDictionary", "25", nil)
	ClassDefinitions = MetaDictionary.optional("ClassDefinitions", 0x0003, "01010102.06010107.07000000", StrongRefs)
	TypeDefinitions  = MetaDictionary.optional("TypeDefinitions", 0x0004, "01010102.06010107.08000000", StrongRefs)

	MetaDefinition     = meta("MetaDefinition", "24", nil).abstract()
	MetaIdentification = MetaDefinition.required("Identification", 0x0005, "01010102.06010107.13000000", AUID)
	MetaName           = MetaDefinition.required("Name", 0x0006, "01010102.03020401.02010000", UTF16)
	MetaDescription    = MetaDefinition.optional("Description", 0x0007, "01010102.06010107.14010000", UTF16)

	ClassDefinition = meta("ClassDefinition", "01", MetaDefinition)
	ParentClass     = ClassDefinition.required("ParentClass", 0x0008, "01010102.06010107.01000000", AUID)
	ClassProperties = ClassDefinition.optional("Properties", 0x0009, "01010102.06010107.02000000", StrongRefs)
	IsConcrete      = ClassDefinition.required("IsConcrete", 0x000a, "01010102.06010107.03000000", Boolean)

	PropertyDefinition = meta("PropertyDefinition", "02", MetaDefinition)
	PropertyType       = PropertyDefinition.required("PropertyType", 0x000b, "01010102.06010107.04000000", AUID)
	IsOptional         = PropertyDefinition.required("IsOptional", 0x000c, "01010102.03010202.01000000", Boolean)
	IsUniqueIdentifier = PropertyDefinition.optional("IsUniqueIdentifier", 0x000e, "01010102.06010107.06000000", Boolean)
	MemberOf           = PropertyDefinition.optional("MemberOf", 0x002b, "0101010d.06010107.22000000", AUID)

	PropertyAliasDefinition = meta("PropertyAliasDefinition", "27", MetaDefinition)
	OriginalProperty        = PropertyAliasDefinition.required("OriginalProperty", 0x0029, "0101010d.06010107.20000000", AUID)

	TypeDefinition = meta("TypeDefinition", "03", MetaDefinition).abstract()

	IntegerType = meta("TypeDefinitionInteger", "04", TypeDefinition)
	IntegerSize = IntegerType.required("Size", 0x000f, "01010102.03010203.01000000", UInt8)
	IsSigned    = IntegerType.required("IsSigned", 0x0010, "01010102.03010203.02000000", Boolean)

	StrongReferenceType = meta("TypeDefinitionStrongObjectReference", "05", TypeDefinition)
	ReferencedType      = StrongReferenceType.required("ReferencedType", 0x0011, "01010102.06010107.09000000", AUID)

	WeakReferenceType  = meta("TypeDefinitionWeakObjectReference", "06", TypeDefinition)
	WeakReferencedType = WeakReferenceType.required("WeakReferencedType", 0x0012, "01010102.06010107.0a000000", AUID)
	TargetSet          = WeakReferenceType.required("TargetSet", 0x0013, "01010102.03010203.0b000000", Labels)

	EnumerationType = meta("TypeDefinitionEnumeration", "07", TypeDefinition)
	ElementType     = EnumerationType.required("ElementType", 0x0014, "01010102.06010107.0b000000", AUID)
	ElementNames    = EnumerationType.required("ElementNames", 0x0015, "01010102.03010203.04000000", Bytes)
	ElementValues   = EnumerationType.required("ElementValues", 0x0016, "01010102.03010203.05000000", Bytes)

	FixedArrayType    = meta("TypeDefinitionFixedArray", "08", TypeDefinition)
	FixedElementType  = FixedArrayType.required("FixedArrayType", 0x0017, "01010102.06010107.0c000000", AUID)
	FixedElementCount = FixedArrayType.required("ElementCount", 0x0018, "01010102.03010203.03000000", UInt32)

	VariableArrayType   = meta("TypeDefinitionVariableArray", "09", TypeDefinition)
	VariableElementType = VariableArrayType.required("VariableArrayElementType", 0x0019, "01010102.06010107.0d000000", AUID)

	SetType        = meta("TypeDefinitionSet", "0a", TypeDefinition)
	SetElementType = SetType.required("SetElementType", 0x001a, "01010102.06010107.0e000000", AUID)

	StringType        = meta("TypeDefinitionString", "0b", TypeDefinition)
	StringElementType = StringType.required("StringElementType", 0x001b, "01010102.06010107.0f000000", AUID)

	RecordType  = meta("TypeDefinitionRecord", "0d", TypeDefinition)
	MemberTypes = RecordType.required("MemberTypes", 0x001c, "01010102.06010107.11000000", Labels)
	MemberNames = RecordType.required("MemberNames", 0x001d, "01010102.03010203.06000000", Bytes)

	RenameType  = meta("TypeDefinitionRename", "0e", TypeDefinition)
	RenamedType = RenameType.required("RenamedType", 0x001e, "01010102.06010107.12000000", AUID)

	StreamType                = meta("TypeDefinitionStream", "0c", TypeDefinition)
	ExtendibleEnumerationType = meta("TypeDefinitionExtendibleEnumeration", "20", TypeDefinition)
	IndirectType              = meta("TypeDefinitionIndirect", "21", TypeDefinition)
	OpaqueType                = meta("TypeDefinitionOpaque", "22", IndirectType)
	CharacterType             = meta("TypeDefinitionCharacter", "23", TypeDefinition)
)

func typeLabel(id string) klv.UL { return klv.Label("01040101." + id) }

// typeLabels are the registered labels of the plain types.
var typeLabels = map[Type]klv.UL{
	UInt8:     typeLabel("01010100.00000000"),
	UInt16:    typeLabel("01010200.00000000"),
	UInt32:    typeLabel("01010300.00000000"),
	Int8:      typeLabel("01010500.00000000"),
	Int16:     typeLabel("01010600.00000000"),
	Int32:     typeLabel("01010700.00000000"),
	Int64:     typeLabel("01010800.00000000"),
	Boolean:   typeLabel("01040100.00000000"),
	Rational:  typeLabel("03010100.00000000"),
	Timestamp: typeLabel("03010700.00000000"),
	AUID:      typeLabel("01030100.00000000"),
	UMID:      typeLabel("01030200.00000000"),
	UUID:      typeLabel("01030300.00000000"),
	UTF16:     typeLabel("01100200.00000000"),
	UTF8:      typeLabel("01100600.00000000"),
}

// typeDefinition is a registered type that is made from a class or from another type.
type typeDefinition struct {
	name, meaning string
	label         klv.UL
	link          *Property // the property of its definition that names base
	base          klv.UL
	element       *typeDefinition // if base is one too
}

func referenceTo(c *Class, name, id string) *typeDefinition {
	return &typeDefinition{
		name:    name,
		label:   typeLabel(id),
		link:    ReferencedType,
		base:    c.identification(),
		meaning: "The instance UID of one " + c.Name + ".",
	}
}

func setOf(t *typeDefinition, name, id string) *typeDefinition {
	return &typeDefinition{
		name:    name,
		label:   typeLabel(id),
		link:    SetElementType,
		base:    t.label,
		element: t,
		meaning: "A batch of " + t.name + ".",
	}
}

// code is an enumeration of strings. ST 377-2 §8.14 can enumerate only integers, so it is defined as a renamed string.
func code(name, id, values string) *typeDefinition {
	return &typeDefinition{
		name:    name,
		label:   typeLabel(id),
		link:    RenamedType,
		base:    typeLabels[UTF8],
		meaning: "One of " + values + ".",
	}
}

var (
	descriptiveObjectRef = referenceTo(DescriptiveObject, "DescriptiveObjectStrongReference", "05022200.00000000")
	textBasedObjectRef   = referenceTo(TextBasedObject, "TextBasedObjectStrongReference", "05022a00.00000000")

	deviceRef     = referenceTo(Device, "StrongReferenceAS_07_DMS_Device", "0d0e0101.07010200")
	deviceSet     = setOf(deviceRef, "StrongReferenceSetAS_07_DMS_Device", "0d0e0101.07010201")
	identifierRef = referenceTo(Identifier, "StrongReferenceAS_07_DMS_Identifier", "0d0e0101.07010300")
	identifierSet = setOf(identifierRef, "StrongReferenceSetAS_07_DMS_Identifier", "0d0e0101.07010301")

	roleCode        = code("AS_07_DMS_IdentifierRoleCode", "0d0e0101.07010400", "Main, Additional, GSP")
	typeCode        = code("AS_07_DMS_IdentifierTypeCode", "0d0e0101.07010500", "UUID, UMID, UL, Other")
	descriptionCode = code("AS_07_DMS_DataDescriptionCode", "0d0e0101.07010600",
		"Caption, TimedText, Graphic, RelatedDocument, SupplementaryMetadata, AssociatedMaterial, Trailer, QC, Other")
)
