// Package e2e tests switching as an operator meets it: the real atmd and atmctl,
// on veth pairs in private namespaces.
package e2e
