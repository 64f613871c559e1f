package syntax

// Window is the definition of a window, in a WINDOW clause or after OVER.
type Window struct {
	Name      string // in a WINDOW clause
	Base      string // the named window that it adds to
	Bare      bool   // OVER name, which may take a frame from Base
	Partition []Expr
	OrderBy   []OrderItem
	Frame     *Frame
}

// Frame is ROWS or RANGE BETWEEN Start AND End.
type Frame struct {
	Range      bool
	Start, End Bound
}

// Bound is an end of a frame.
type Bound struct {
	Direction int  // -1 for PRECEDING, 0 for CURRENT ROW, 1 for FOLLOWING
	Offset    Expr // nil for UNBOUNDED
	Unit      string
}
