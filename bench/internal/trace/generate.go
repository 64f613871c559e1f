package trace

const (
	// DefaultEpoch is the accesses in each epoch of FD-Buffer's changing models.
	DefaultEpoch = 5000
	// PaperFactor scales every second epoch in its models WM2 and RM2, as they are printed.
	PaperFactor = 0.95
)
