// Package narrowband tests ISUP, BICC and ALCAP on real daemons, in the lab of configs/bicc.
package narrowband
