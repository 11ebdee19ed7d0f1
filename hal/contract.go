package hal

import "time"

// CellRate is a rate in cells per second.
type CellRate uint32

// Limits of a contract. Rates and burst sizes are signalled in 24 bits (Q.2931 4.5.6).
const (
	MaxCellRate  CellRate = 1<<24 - 1
	MaxBurstSize          = 1<<24 - 1
	MaxCDVT               = 10 * time.Second
)

// Category is a service category of ATM Forum TM 4.1.
type Category uint8

// The service categories, in rising order of priority. CategoryCount counts them.
const (
	UBR Category = iota
	ABR
	NRTVBR
	RTVBR
	CBR
	CategoryCount
)

var categoryNames = []string{"ubr", "abr", "nrt-vbr", "rt-vbr", "cbr"}

// String returns a name such as rt-vbr.
func (c Category) String() string { return nameOf(categoryNames, c) }

// Conformance says which cells keep to a contract (I.371, TM 4.1 4.5).
// Every definition but Unpoliced discards CLP 0+1 cells above PCR.
type Conformance uint8

// The conformance definitions.
const (
	Unpoliced       Conformance = iota
	CBR1                        // the peak rate alone
	UBR1                        // the peak rate alone
	UBR2                        // tags every cell
	ABRPeak                     // the peak rate alone
	VBR1                        // discards CLP 0+1 cells above SCR
	VBR2                        // discards CLP 0 cells above SCR
	VBR3                        // tags CLP 0 cells above SCR
	TwoPeaks                    // discards CLP 0 cells above PCR0
	TwoPeaksTagging             // tags CLP 0 cells above PCR0
)

var conformanceNames = []string{
	"unpoliced", "cbr.1", "ubr.1", "ubr.2", "abr",
	"vbr.1", "vbr.2", "vbr.3", "two-peaks", "two-peaks-tagging",
}

// String returns a name such as vbr.3.
func (c Conformance) String() string { return nameOf(conformanceNames, c) }

// HasSCR reports whether the definition uses SCR and MBS.
func (c Conformance) HasSCR() bool { return c == VBR1 || c == VBR2 || c == VBR3 }

// HasPCR0 reports whether the definition uses PCR0.
func (c Conformance) HasPCR0() bool { return c == TwoPeaks || c == TwoPeaksTagging }

// Contract is the traffic contract of one direction. The zero value is
// unpoliced UBR. A policed contract with a PCR of 0 passes no cell, which is
// how a one-way connection is signalled.
type Contract struct {
	Category    Category
	Conformance Conformance
	PCR         CellRate      // peak rate of CLP 0+1
	PCR0        CellRate      // peak rate of CLP 0
	SCR         CellRate      // sustainable rate
	MCR         CellRate      // minimum rate of ABR: reserved, not policed
	MBS         uint32        // maximum burst size, in cells
	CDVT        time.Duration // cell delay variation tolerance
}
