package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// keepWriteOrder asks again for a write's ORDER BY above the joins that serve
// the subqueries of its assignments, since a join need not keep any order.
func keepWriteOrder(statement *logical.Statement) *logical.Statement {
	for node, joined := statement.Root, false; ; {
		switch n := node.(type) {
		case *logical.Compute:
			node = n.Input
		case *logical.Limit:
			node = n.Input
		case *logical.Join:
			if n.Kind != logical.Single && n.Kind != logical.Mark {
				return statement
			}
			node, joined = n.Left, true
		case *logical.Sort:
			if !joined {
				return statement
			}
			ordered := *statement
			ordered.Root = &logical.Sort{Input: statement.Root, Keys: n.Keys}
			return &ordered
		default:
			return statement
		}
	}
}

// meetsOwnChanges reports whether all rows of body must be found before the first
// is written. Unlike a Scan, a Lock sees what the statement has changed so far.
func meetsOwnChanges(write logical.Write, body Node) bool {
	switch w := write.(type) {
	case *logical.Insert:
		return locksBesides(body, nil)
	case *logical.Delete:
		return locksBesides(body, w.Target)
	case *logical.Update: // a row that it met again could match again
		return locksBesides(body, w.Target) || movesRows(w) || locksRepeatedly(body, false)
	}
	return false
}

// locksBesides reports whether there is a Lock under node on another source than target.
func locksBesides(node Node, target *logical.Scan) bool {
	if lock, ok := node.(*Lock); ok {
		return target == nil || lock.Source.Key != target.Key
	}
	return slices.ContainsFunc(Inputs(node), func(input Node) bool { return locksBesides(input, target) })
}

// locksRepeatedly reports whether a Lock under node may run more than once.
func locksRepeatedly(node Node, repeated bool) bool {
	switch n := node.(type) {
	case *Lock:
		return repeated
	case *LookupJoin:
		return locksRepeatedly(n.Left, repeated) || locksRepeatedly(n.Right, repeated || !n.Left.Props().atMostOne)
	}
	return slices.ContainsFunc(Inputs(node), func(input Node) bool { return locksRepeatedly(input, repeated) })
}

func movesRows(update *logical.Update) bool {
	return slices.ContainsFunc(update.Set, func(set logical.Definition) bool {
		return slices.ContainsFunc(update.Target.Table.Primary().Parts, func(part catalog.Part) bool {
			return update.Target.IDs[part.Column] == set.ID
		})
	})
}
