package textfile

import "bytes"

// YAMLBlemish names what pasting has left in a line that YAML refuses, or returns "".
func YAMLBlemish(line []byte) string {
	rest := bytes.TrimLeft(line, " \t")
	switch {
	case bytes.ContainsRune(line[:len(line)-len(rest)], '\t'):
		return "this line is indented with a tab; use spaces"
	case bytes.HasPrefix(rest, []byte("```")):
		return "this line is a Markdown code fence; remove it"
	case !bytes.HasPrefix(rest, []byte("#")) && bytes.ContainsAny(rest, "\u00a0\u202f"):
		return "this line has a no-break space; type its spaces again"
	}
	return ""
}
