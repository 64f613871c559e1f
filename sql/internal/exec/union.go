package exec

import (
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// branch is an input, with its columns in its consumer's layout.
type branch struct {
	operator
	projection
}

func (b *branch) next() (*vector.Batch, error) {
	batch, err := b.operator.next()
	if batch == nil || err != nil {
		return nil, err
	}
	return b.of(batch), nil
}

type union struct {
	branches []branch
	current  int
}

func (x *Executor) newUnion(n *plan.Union) operator {
	u := &union{}
	for _, b := range n.Branches {
		u.branches = append(u.branches, branch{x.build(b.Input), project(b.Input, b.From)})
	}
	return u
}

func (u *union) open() error {
	if u.current = 0; len(u.branches) == 0 {
		return nil
	}
	return u.branches[0].open()
}

func (u *union) next() (*vector.Batch, error) {
	for u.current < len(u.branches) {
		if b, err := u.branches[u.current].next(); b != nil || err != nil {
			return b, err
		}
		if u.current++; u.current < len(u.branches) {
			if err := u.branches[u.current].open(); err != nil {
				return nil, err
			}
		}
	}
	return nil, nil
}
