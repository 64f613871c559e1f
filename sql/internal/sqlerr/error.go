package sqlerr

import "fmt"

// Error is the failure of a statement. Package sql hands it out as its own Error.
type Error struct {
	Code    int    // MySQL's error number
	State   string // SQLSTATE
	Message string
	Offset  int   // where a syntax error is in the statement, in bytes from 1; otherwise 0
	Cause   error // the failure of a lower layer, if any
}

func (e *Error) Error() string {
	return fmt.Sprintf("Error %d (%s): %s", e.Code, e.State, e.Message)
}

func (e *Error) Unwrap() error { return e.Cause }

// Class is one of MySQL's error numbers with its SQLSTATE.
type Class struct {
	code  int
	state string
}

// The classes, in order of number.
var (
	DatabaseExists    = Class{1007, "HY000"}
	NoDatabaseToDrop  = Class{1008, "HY000"}
	DiskFull          = Class{1021, "HY000"}
	Storage           = Class{1030, "HY000"}
	NoDatabase        = Class{1046, "3D000"}
	NullValue         = Class{1048, "23000"}
	UnknownDatabase   = Class{1049, "42000"}
	TableExists       = Class{1050, "42S01"}
	UnknownTable      = Class{1051, "42S02"}
	AmbiguousColumn   = Class{1052, "23000"}
	UnknownColumn     = Class{1054, "42S22"}
	NotGrouped        = Class{1055, "42000"}
	CannotGroup       = Class{1056, "42000"}
	NameTooLong       = Class{1059, "42000"}
	DuplicateColumn   = Class{1060, "42S21"}
	DuplicateIndex    = Class{1061, "42000"}
	DuplicateEntry    = Class{1062, "23000"}
	ColumnSpecifier   = Class{1063, "42000"}
	Syntax            = Class{1064, "42000"}
	EmptyQuery        = Class{1065, "42000"}
	DuplicateAlias    = Class{1066, "42000"}
	InvalidDefault    = Class{1067, "42000"}
	TwoPrimaryKeys    = Class{1068, "42000"}
	TooManyKeys       = Class{1069, "42000"}
	TooManyKeyParts   = Class{1070, "42000"}
	KeyTooLong        = Class{1071, "42000"}
	UnknownKeyColumn  = Class{1072, "42000"}
	ColumnTooLong     = Class{1074, "42000"}
	CannotDrop        = Class{1091, "42000"}
	NoTables          = Class{1096, "HY000"}
	WrongName         = Class{1103, "42000"}
	Internal          = Class{1105, "HY000"}
	ColumnTwice       = Class{1110, "42000"}
	MisplacedGroup    = Class{1111, "HY000"}
	NoColumns         = Class{1113, "42000"}
	TooManyTables     = Class{1116, "HY000"}
	TooManyColumns    = Class{1117, "HY000"}
	RowTooLarge       = Class{1118, "42000"}
	ValueCount        = Class{1136, "21S01"}
	MixedAggregate    = Class{1140, "42000"}
	NoSuchTable       = Class{1146, "42S02"}
	TooLarge          = Class{1153, "08S01"}
	BlobKey           = Class{1170, "42000"}
	NullPrimaryKey    = Class{1171, "42000"}
	CommitFailed      = Class{1180, "HY000"}
	LockTimeout       = Class{1205, "HY000"}
	WrongArguments    = Class{1210, "HY000"}
	Deadlock          = Class{1213, "40001"}
	WrongSetting      = Class{1231, "42000"}
	NotSupported      = Class{1235, "42000"}
	OperandColumns    = Class{1241, "21000"}
	DerivedAlias      = Class{1248, "42000"}
	OutOfRange        = Class{1264, "22003"}
	Truncated         = Class{1265, "01000"}
	WrongIndexName    = Class{1280, "42000"}
	WrongValue        = Class{1292, "22007"}
	Interrupted       = Class{1317, "70100"}
	NoDefault         = Class{1364, "HY000"}
	DivisionByZero    = Class{1365, "22012"}
	WrongColumnValue  = Class{1366, "HY000"}
	TooManyParams     = Class{1390, "HY000"}
	DataTooLong       = Class{1406, "22001"}
	DefinitionChanged = Class{1412, "HY000"}
	ScaleTooBig       = Class{1425, "42000"}
	PrecisionTooBig   = Class{1426, "42000"}
	ScaleOverDigits   = Class{1427, "42000"}
	TooComplex        = Class{1436, "HY000"}
	InTransaction     = Class{1568, "25001"}
	ArgumentCount     = Class{1582, "42000"}
	Overflow          = Class{1690, "22003"}
	ReadOnly          = Class{1792, "25006"}
	OutOfSync         = Class{2014, "HY000"}
	OrderNotSelected  = Class{3065, "HY000"}
	OutOfMemory       = Class{3170, "HY000"}
)

// New returns an error of class c.
func (c Class) New(format string, args ...any) error {
	return &Error{Code: c.code, State: c.state, Message: fmt.Sprintf(format, args...)}
}

// Wrap returns an error of class c that errors.Is matches with cause.
func (c Class) Wrap(cause error, message string) error {
	return &Error{Code: c.code, State: c.state, Message: message, Cause: cause}
}

// Unsupported refuses a feature by name.
func Unsupported(format string, args ...any) error {
	return NotSupported.New("Tacet does not support %s", fmt.Sprintf(format, args...))
}

// SyntaxAt returns a syntax error at an Offset.
func SyntaxAt(offset int, message string) error {
	return &Error{Code: Syntax.code, State: Syntax.state, Message: message, Offset: offset}
}
