package syntax

// isCommand, embedded, makes a Statement.
type isCommand struct{}

func (isCommand) statement() {}

// Setting gives a variable, named in lower case, a value: Default for the initial one.
type Setting struct {
	Name   string
	System bool
	Global bool
	Value  Expr
}

// The Settings that SET TRANSACTION makes, for one transaction.
const (
	NextIsolation = "tx_isolation_one_shot"
	NextReadOnly  = "tx_read_only_one_shot"
)

// TableLock is an item of LOCK TABLES.
type TableLock struct {
	Table TableName
	Write bool
}

// Subject is what a SHOW is about.
type Subject uint8

// The subjects.
const (
	ShowDatabases Subject = iota
	ShowTables
	ShowTableStatus
	ShowColumns
	ShowIndexes
	ShowCreateDatabase
	ShowCreateTable
	ShowCreateView
	ShowVariables
	ShowCollations
	ShowWarnings
	ShowWarningCount
	ShowStatus
	ShowProcesses
	ShowEngines
	ShowCharsets
	ShowGrants
	ShowPlugins
	ShowTriggers
	ShowEvents
	ShowRoutines
)

// The statements about the session.
type (
	// Begin is BEGIN or START TRANSACTION.
	Begin struct {
		isCommand
		ReadOnly, ReadWrite, Snapshot bool
	}

	// Commit is COMMIT.
	Commit struct{ isCommand }

	// Rollback is ROLLBACK, of the whole transaction unless it names a Savepoint.
	Rollback struct {
		isCommand
		Savepoint string
	}

	// Savepoint is SAVEPOINT, or RELEASE SAVEPOINT.
	Savepoint struct {
		isCommand
		Name    string
		Release bool
	}

	// Use is USE.
	Use struct {
		isCommand
		Database string
	}

	// Set is SET.
	Set struct {
		isCommand
		Settings []Setting
	}

	// Show is SHOW or DESCRIBE.
	Show struct {
		isCommand
		Subject      Subject
		Of           TableName // as much of it as Subject needs
		Full, Global bool
		Errors       bool // rather than all warnings
		IfNotExists  bool // is to be part of a database's definition
		Like, Where  Expr
	}

	// Analyze is ANALYZE TABLE.
	Analyze struct {
		isCommand
		Tables []TableName
	}

	// LockTables is LOCK TABLES.
	LockTables struct {
		isCommand
		Locks []TableLock
	}

	// UnlockTables is UNLOCK TABLES.
	UnlockTables struct{ isCommand }

	// Kill is KILL of a session, or only of its Query.
	Kill struct {
		isCommand
		ID    Expr
		Query bool
	}

	// Do is DO.
	Do struct {
		isCommand
		Exprs []Expr
	}

	// Comment is a text that holds nothing but comments.
	Comment struct{ isCommand }
)
