package bisup

// SkimIAM returns the origination SID of a well-framed IAM that starts with it.
// It reads no other parameter, and allocates nothing.
func (c *Codes) SkimIAM(b []byte) (sid SID, ok bool) {
	c = c.orDefault()
	if len(b) == 0 || c.TypeOf(b[0]) != IAM {
		return 0, false
	}
	if count, err := countParams(b); err != nil || count == 0 {
		return 0, false
	}
	message, _, _ := cutFrame(b)
	first, _, _ := cutFrame(message.content)
	sid, err := decodeSID(first.content)
	return sid, err == nil && c.names[first.code] == ParamOriginationSID
}
