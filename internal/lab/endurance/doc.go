// Package endurance tests real daemons under overload, under long churn, and
// under kill -9 at random moments. Each test is brief, unless -full is given.
package endurance
