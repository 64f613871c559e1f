package sqlerr

// The classes of definitions and of the session, in order of number.
var (
	DatabaseDenied      = Class{1044, "42000"}
	WrongAutoKey        = Class{1075, "42000"}
	WrongPrefix         = Class{1089, "HY000"}
	DropAllColumns      = Class{1090, "42000"}
	NullInColumn        = Class{1138, "22004"}
	NoSuchKey           = Class{1176, "42000"}
	UnknownVariable     = Class{1193, "HY000"}
	ReadOnlyVariable    = Class{1238, "HY000"}
	WrongForeignKey     = Class{1239, "42000"}
	ForeignCollation    = Class{1253, "42000"}
	InvalidOnUpdate     = Class{1294, "HY000"}
	InvalidString       = Class{1300, "HY000"}
	NoSuchSavepoint     = Class{1305, "42000"}
	WrongObject         = Class{1347, "HY000"}
	ViewVariable        = Class{1351, "HY000"}
	ViewColumns         = Class{1353, "HY000"}
	DropKeyIndex        = Class{1553, "HY000"}
	TableComment        = Class{1628, "HY000"}
	ColumnComment       = Class{1629, "HY000"}
	IndexComment        = Class{1688, "HY000"}
	TruncateParent      = Class{1701, "42000"}
	NoParentIndex       = Class{1822, "HY000"}
	NoParentTable       = Class{1824, "HY000"}
	DuplicateForeignKey = Class{1826, "HY000"}
	DropKeyColumn       = Class{1828, "HY000"}
	DropParentColumn    = Class{1829, "HY000"}
	KeyColumnNotNull    = Class{1830, "HY000"}
	ChangeKeyColumn     = Class{1832, "HY000"}
	ChangeParentColumn  = Class{1833, "HY000"}
	NeedsCopy           = Class{1845, "0A000"}
	DropParent          = Class{3730, "HY000"}
	NoParentColumn      = Class{3734, "HY000"}
	KeyTypes            = Class{3780, "HY000"}
	CheckOtherColumn    = Class{3813, "HY000"}
	CheckFunction       = Class{3814, "HY000"}
	CheckAutoIncrement  = Class{3818, "HY000"}
	CheckUnknownColumn  = Class{3820, "HY000"}
	DuplicateCheck      = Class{3822, "HY000"}
	CheckKeyColumn      = Class{3823, "HY000"}
	NoSuchConstraint    = Class{3940, "HY000"}
	CheckNeedsColumn    = Class{3959, "HY000"}
)
