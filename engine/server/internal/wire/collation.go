package wire

// Collation is MySQL's number for a collation, by which a client names its character set.
type Collation uint16

const (
	binaryCollation = 63
	textCollation   = 255 // utf8mb4_0900_ai_ci
)

// SetCollation labels the text of results with the client's own collation, if that is one of
// utf8mb4. A client from before MySQL 8 knows no textCollation.
func (c *Conn) SetCollation(client Collation) {
	if c.collation = textCollation; client.isUTF8MB4() {
		c.collation = client
	}
}

func (c Collation) isUTF8MB4() bool {
	return c == 45 || c == 46 || 224 <= c && c <= 247 || 255 <= c && c <= 323
}

// TakesUTF8 reports whether the character set is utf8mb3, utf8mb4 or binary.
func (c Collation) TakesUTF8() bool {
	switch c {
	case 33, binaryCollation, 76, 83, 223:
		return true
	}
	return 192 <= c && c <= 215 || c.isUTF8MB4()
}

// IsLatin reports whether the character set is latin1 or ascii, which clients name when
// they know nothing of their locale.
func (c Collation) IsLatin() bool {
	switch c {
	case 5, 8, 11, 15, 31, 47, 48, 49, 65, 94:
		return true
	}
	return false
}
