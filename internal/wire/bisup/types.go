package bisup

import (
	"slices"
	"strings"
)

// Type says which message a Message is. Its number is not the code on the wire.
type Type uint8

// The messages of Q.2764.
const (
	Unknown Type = iota
	IAM
	IAA
	IAR
	SAM
	ACM
	CPG
	ANM
	FOT
	SUS
	RES
	REL
	RLC
	PRI
	SGM
	NRM
	USR
	MOD
	MOA
	MOR
	COA
	CFN
	RSM
	RAM
	BLO
	BLA
	UBL
	UBA
	UPT
	UPA
	CSR
	CSRA
	CCE
	CCEA

	// Other Recommendations define these. They decode as Unknown, and have a
	// name only to be shown by.
	fac
	idr
	irs
	ctm
	lop
	apm
	typeCount
)

// backward is what ACM, CPG and ANM may all carry.
var backward = []Name{
	ParamAccessDelivery, ParamBackwardInterworking, ParamCalledIndicators, ParamCharge,
	ParamEchoControl, ParamInBand, ParamNarrowbandBearer, ParamNarrowbandHighLayer,
	ParamProgress, ParamReportType, ParamSegmentation, ParamNotification,
}

// messages holds each one's compatibility octet from Q.2764 Table I.1, and its
// parameters from Tables 2-2 to 2-19, 7-5, 7-10, 9-2 to 9-9 and 10-2. Signalling
// identifiers may be in any.
var messages = [typeCount]struct {
	acronym, title      string
	compat              MessageCompat
	mandatory, optional []Name
	services            bool // it may carry the parameters of supplementary services
}{
	Unknown: {acronym: "unknown", title: "unknown message"},
	IAM: {acronym: "IAM", title: "initial address", compat: "\xc3", services: true,
		mandatory: []Name{ParamCellRate, ParamBearerCapability, ParamCalledNumber, ParamCallingCategory, ParamPropagationDelay},
		optional: []Name{
			ParamAdditionalCellRate, ParamAlternativeCellRate, ParamMinimumCellRate, ParamAAL,
			ParamAALPrime, ParamATCSetup, ParamCalledAESA, ParamAutomaticRerouting,
			ParamBroadbandLowLayer, ParamBroadbandHighLayer, ParamCDVT, ParamConnectionElement,
			ParamExclusiveConnectionElement, ParamEchoControl, ParamDelayFromNetwork, ParamExtendedQoS,
			ParamForwardInterworking, ParamHopCounter, ParamLinkLayerCore, ParamLinkLayerProtocol,
			ParamLocationNumber, ParamMaxTransitDelay, ParamNarrowbandBearer, ParamNarrowbandHighLayer,
			ParamNarrowbandLowLayer, ParamInternational, ParamOAMDescriptor, ParamOriginationISC,
			ParamProgress, ParamQoS, ParamReportType, ParamReportTypePrime,
			ParamSegmentation, ParamTemporaryAlternativeRouting, ParamTransitNetwork, ParamNotification,
		}},
	IAA: {acronym: "IAA", title: "IAM acknowledgement", compat: "\xc3",
		optional: []Name{ParamConnectionElement}},
	IAR: {acronym: "IAR", title: "IAM reject", compat: "\xc3",
		mandatory: []Name{ParamCause},
		optional:  []Name{ParamCongestionLevel, ParamAutomaticRerouting}},
	SAM: {acronym: "SAM", title: "subsequent address", compat: "\xc3", mandatory: []Name{ParamSubsequentNumber}},
	ACM: {acronym: "ACM", title: "address complete", compat: "\x83", services: true,
		mandatory: []Name{ParamCalledIndicators},
		optional:  slices.Concat(backward, []Name{ParamCause})},
	CPG: {acronym: "CPG", title: "call progress", compat: "\x90", services: true,
		optional: slices.Concat(backward, []Name{ParamCause})},
	ANM: {acronym: "ANM", title: "answer", compat: "\x83", services: true,
		optional: slices.Concat(backward, []Name{
			ParamCellRate, ParamAdditionalCellRate, ParamAAL, ParamAALPrime,
			ParamATCSetup, ParamBroadbandLowLayer, ParamCallHistory, ParamCDVT,
			ParamExtendedQoS, ParamLinkLayerCore, ParamLinkLayerProtocol, ParamNarrowbandLowLayer,
			ParamOAMDescriptor, ParamReportTypePrime,
		})},
	FOT: {acronym: "FOT", title: "forward transfer", compat: "\xa8"},
	SUS: {acronym: "SUS", title: "suspend", compat: "\xb0", mandatory: []Name{ParamSuspendResume}},
	RES: {acronym: "RES", title: "resume", compat: "\xb0", mandatory: []Name{ParamSuspendResume}},
	REL: {acronym: "REL", title: "release", compat: "\xa9", services: true,
		mandatory: []Name{ParamCause},
		optional: []Name{
			ParamAccessDelivery, ParamCongestionLevel, ParamAutomaticRerouting, ParamProgress,
			ParamSegmentation, ParamNotification,
		}},
	RLC: {acronym: "RLC", title: "release complete", compat: "\xa9",
		optional: []Name{ParamCause}},
	PRI: {acronym: "PRI", title: "pre-release information", compat: "\x90", services: true,
		optional: []Name{ParamNotification}},
	SGM: {acronym: "SGM", title: "segmentation", compat: "\x90", services: true,
		optional: []Name{
			ParamBroadbandHighLayer, ParamBroadbandLowLayer, ParamNarrowbandHighLayer, ParamNarrowbandLowLayer,
			ParamProgress, ParamNotification,
		}},
	NRM: {acronym: "NRM", title: "network resource management", compat: "\x91",
		optional: []Name{ParamEchoControl}},
	USR: {acronym: "USR", title: "user-to-user information", compat: "\xb0", services: true},
	MOD: {acronym: "MOD", title: "modify request", compat: "\xad",
		optional: []Name{ParamCellRate, ParamAdditionalCellRate, ParamAlternativeCellRate, ParamMinimumCellRate, ParamNotification}},
	MOA: {acronym: "MOA", title: "modify acknowledgement", compat: "\xad",
		optional: []Name{ParamCellRate, ParamAdditionalCellRate, ParamReportType, ParamNotification}},
	MOR: {acronym: "MOR", title: "modify reject", compat: "\xad",
		mandatory: []Name{ParamCause},
		optional:  []Name{ParamNotification}},
	COA: {acronym: "COA", title: "connection available", compat: "\xb0",
		optional: []Name{ParamReportType, ParamNotification}},
	CFN:  {acronym: "CFN", title: "confusion", compat: "\x91", mandatory: []Name{ParamCause}},
	RSM:  {acronym: "RSM", title: "reset", compat: "\xa9", mandatory: []Name{ParamResource}},
	RAM:  {acronym: "RAM", title: "reset acknowledgement", compat: "\xa9"},
	BLO:  {acronym: "BLO", title: "blocking", compat: "\xa9", mandatory: []Name{ParamResource}},
	BLA:  {acronym: "BLA", title: "blocking acknowledgement", compat: "\xa9"},
	UBL:  {acronym: "UBL", title: "unblocking", compat: "\xa9", mandatory: []Name{ParamResource}},
	UBA:  {acronym: "UBA", title: "unblocking acknowledgement", compat: "\xa9"},
	UPT:  {acronym: "UPT", title: "user part test", compat: "\xa9"},
	UPA:  {acronym: "UPA", title: "user part available", compat: "\xa9"},
	CSR:  {acronym: "CSR", title: "consistency check request", compat: "\xa9", mandatory: []Name{ParamResource}},
	CSRA: {acronym: "CSRA", title: "consistency check request acknowledgement", compat: "\xa9"},
	CCE:  {acronym: "CCE", title: "consistency check end", compat: "\xa9"},
	CCEA: {acronym: "CCEA", title: "consistency check end acknowledgement", compat: "\xa9",
		mandatory: []Name{ParamConsistencyResult}},
	fac: {acronym: "FAC", title: "facility"},
	idr: {acronym: "IDR", title: "identification request"},
	irs: {acronym: "IRS", title: "identification response"},
	ctm: {acronym: "CTM", title: "call transfer"},
	lop: {acronym: "LOP", title: "loop prevention"},
	apm: {acronym: "APM", title: "application transport"},
}

// expected is messages in the form that decoding can afford to consult.
var expected = func() (expected [typeCount][nameCount]bool) {
	for t, message := range &messages {
		for _, name := range slices.Concat(message.mandatory, message.optional, []Name{ParamOriginationSID, ParamDestinationSID}) {
			expected[t][name] = true
		}
		for name := ParamGenericIdentifier; message.services && name < nameCount; name++ {
			expected[t][name] = true
		}
	}
	return expected
}()

// String returns the acronym.
func (t Type) String() string { return messages[t].acronym }

// Title returns the name that the Recommendations use.
func (t Type) Title() string { return messages[t].title }

// Compat returns the compatibility octet that the message is sent with.
func (t Type) Compat() MessageCompat { return messages[t].compat }

// Expects reports whether a parameter belongs in this message (Q.2764 4.2.2).
func (t Type) Expects(name Name) bool { return expected[t][name] }

// ParseType is the inverse of Type.String.
func ParseType(acronym string) (Type, bool) {
	for t := IAM; t <= CCEA; t++ {
		if strings.EqualFold(acronym, t.String()) {
			return t, true
		}
	}
	return Unknown, false
}
