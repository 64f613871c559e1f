package sqlerr

// The classes of errors in the structure of a query, in order of number.
var (
	OperandWidths     = Class{1222, "21000"}
	ColumnListLength  = Class{1353, "HY000"}
	BrokenView        = Class{1356, "HY000"}
	ViewCycle         = Class{1462, "HY000"}
	QueryTooDeep      = Class{1473, "HY000"}
	OrderAggregates   = Class{3029, "HY000"}
	UnknownLockTable  = Class{3568, "HY000"}
	RecursionNoUnion  = Class{3573, "HY000"}
	RecursionNoAnchor = Class{3574, "HY000"}
	RecursionGrouped  = Class{3575, "HY000"}
	RecursionJoined   = Class{3576, "HY000"}
	RecursionNested   = Class{3577, "HY000"}
	UnknownWindow     = Class{3579, "HY000"}
	WindowCycle       = Class{3580, "HY000"}
	WindowPartitioned = Class{3581, "HY000"}
	WindowFramed      = Class{3582, "HY000"}
	WindowOrdered     = Class{3583, "HY000"}
	FrameStart        = Class{3584, "HY000"}
	FrameEnd          = Class{3585, "HY000"}
	FrameIllegal      = Class{3586, "HY000"}
	RangeOrder        = Class{3587, "HY000"}
	RangeTemporal     = Class{3588, "HY000"}
	RangeNumeric      = Class{3589, "HY000"}
	RangeNotConstant  = Class{3590, "HY000"}
	DuplicateWindow   = Class{3591, "HY000"}
	WindowPosition    = Class{3592, "HY000"}
	MisplacedWindow   = Class{3593, "HY000"}
	WindowAlias       = Class{3594, "HY000"}
	RowsInterval      = Class{3596, "HY000"}
	GroupingArgument  = Class{3602, "HY000"}
	TooManyWindows    = Class{3613, "HY000"}
)
