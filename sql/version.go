package sql

// Version is what VERSION() returns, and what a server greets its clients with.
const Version = version
