package config

import "go.yaml.in/yaml/v3"

// shapeCheck bounds a document as its aliases expand it, without expanding
// them, so that readers may follow aliases freely.
type shapeCheck struct {
	*loader
	file     string
	anchored map[*yaml.Node]extent
}

type extent struct{ nodes, depth int }

func (l *loader) isWellShaped(file string, root *yaml.Node) bool {
	shape := shapeCheck{loader: l, file: file, anchored: map[*yaml.Node]extent{}}
	_, ok := shape.measure(root, 1)
	return ok
}

func (s *shapeCheck) measure(node *yaml.Node, level int) (extent, bool) {
	refuse := func(format string, args ...any) (extent, bool) {
		s.giveUp(positionOf(s.file, node), format, args...)
		return extent{}, false
	}
	size := extent{nodes: 1, depth: 1}
	if node.Kind == yaml.AliasNode {
		var complete bool
		if size, complete = s.anchored[node.Alias]; !complete {
			return refuse("the alias *%.40s must come after the whole value that it stands for", node.Value)
		}
		if s.aliased += size.nodes; s.aliased > maxAliased {
			return refuse("aliases stand for more than %d values; use named contracts and VCI ranges", maxAliased)
		}
	}
	if level+size.depth-1 > maxNesting {
		return refuse("values nest more than %d deep", maxNesting)
	}
	if len(node.Value) > maxScalarSize {
		return refuse("this value is longer than %d bytes", maxScalarSize)
	}
	for _, child := range node.Content {
		inner, ok := s.measure(child, level+1)
		if !ok {
			return extent{}, false
		}
		size = extent{size.nodes + inner.nodes, max(size.depth, inner.depth+1)}
	}
	if node.Anchor != "" {
		s.anchored[node] = size
	}
	return size, true
}
