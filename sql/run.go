package sql

import "context"

// Run runs one statement that has no ? markers. ctx governs it as in Stmt.Run.
func (s *Session) Run(ctx context.Context, text string) (*Result, error) {
	st, err := s.Prepare(text)
	if err != nil {
		return nil, err
	}
	return st.Run(ctx, nil)
}
