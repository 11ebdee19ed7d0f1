package bisup

import "strings"

// Name says which parameter a Param is. Its number is not the code on the wire.
type Name uint8

// The parameters. Those from ParamGenericIdentifier on belong to supplementary
// services and applications: a basic call only carries them.
const (
	UnknownParam Name = iota
	ParamOriginationSID
	ParamDestinationSID
	ParamConnectionElement
	ParamExclusiveConnectionElement
	ParamResource
	ParamCalledNumber
	ParamSubsequentNumber
	ParamCalledAESA
	ParamCallingCategory
	ParamCalledIndicators
	ParamCause
	ParamCellRate
	ParamAdditionalCellRate
	ParamAlternativeCellRate
	ParamMinimumCellRate
	ParamBearerCapability
	ParamATCSetup
	ParamCDVT
	ParamQoS
	ParamExtendedQoS
	ParamPropagationDelay
	ParamCallHistory
	ParamMaxTransitDelay
	ParamDelayFromNetwork
	ParamHopCounter
	ParamAutomaticRerouting
	ParamTemporaryAlternativeRouting
	ParamTransitNetwork
	ParamInternational
	ParamOriginationISC
	ParamLocationNumber
	ParamCongestionLevel
	ParamConsistencyResult
	ParamSuspendResume
	ParamSegmentation
	ParamReportType
	ParamReportTypePrime
	ParamEchoControl
	ParamInBand
	ParamProgress
	ParamAccessDelivery
	ParamCharge
	ParamAAL
	ParamAALPrime
	ParamOAMDescriptor
	ParamBroadbandHighLayer
	ParamBroadbandLowLayer
	ParamNarrowbandBearer
	ParamNarrowbandHighLayer
	ParamNarrowbandLowLayer
	ParamForwardInterworking
	ParamBackwardInterworking
	ParamLinkLayerCore
	ParamLinkLayerProtocol
	ParamNotification
	ParamGenericIdentifier
	ParamCallingNumber
	ParamCallingAESA
	ParamConnectedNumber
	ParamCalledSubaddress
	ParamCallingSubaddress
	ParamConnectedSubaddress
	ParamOriginalCalledNumber
	ParamRedirectingNumber
	ParamRedirectionNumber
	ParamRedirectionInformation
	ParamDiversionInformation
	ParamDiversionMayOccur
	ParamPrecedence
	ParamUserToUser
	ParamUserToUserIndicators
	ParamApplicationTransport
	nameCount
)

// parameters holds each one's key, its title, and its compatibility octets from
// Q.2764 Table II.1. Those that the table omits are passed on where possible.
var parameters = [nameCount]struct {
	key, title string
	compat     ParamCompat
}{
	UnknownParam:                     {"unknown", "unknown parameter", ""},
	ParamOriginationSID:              {"osid", "origination signalling identifier", "\x03\x82"},
	ParamDestinationSID:              {"dsid", "destination signalling identifier", "\x03\x82"},
	ParamConnectionElement:           {"cei", "connection element identifier", "\x03\x82"},
	ParamExclusiveConnectionElement:  {"ecei", "exclusive connection element identifier", "\x11\x83"},
	ParamResource:                    {"resource", "resource identifier", "\x03\x82"},
	ParamCalledNumber:                {"called", "called party number", "\x03\x82"},
	ParamSubsequentNumber:            {"subsequent", "subsequent number", "\x03\x82"},
	ParamCalledAESA:                  {"called-aesa", "AESA for called party", "\x00\x83"},
	ParamCallingCategory:             {"category", "calling party's category", "\x41\x82"},
	ParamCalledIndicators:            {"called-status", "called party's indicators", "\x40\x82"},
	ParamCause:                       {"cause", "cause indicators", "\x41\x80"},
	ParamCellRate:                    {"cell-rate", "ATM cell rate", "\x03\x82"},
	ParamAdditionalCellRate:          {"additional-rate", "additional ATM cell rate", "\x02\x82"},
	ParamAlternativeCellRate:         {"alternative-rate", "alternative ATM cell rate", "\x11\x82"},
	ParamMinimumCellRate:             {"minimum-rate", "minimum ATM cell rate", "\x11\x82"},
	ParamBearerCapability:            {"bearer", "broadband bearer capability", "\x03\x82"},
	ParamATCSetup:                    {"atc-setup", "ATC set-up parameters", "\x03\x82"},
	ParamCDVT:                        {"cdvt", "cell delay variation tolerance", "\x11\x83"},
	ParamQoS:                         {"qos", "quality of service", "\x41\x83"},
	ParamExtendedQoS:                 {"extended-qos", "extended quality of service", "\x51\x83"},
	ParamPropagationDelay:            {"delay", "propagation delay counter", "\x40\x80"},
	ParamCallHistory:                 {"history", "call history information", "\x40\x80"},
	ParamMaxTransitDelay:             {"max-delay", "maximum end-to-end transit delay", "\x41\x83"},
	ParamDelayFromNetwork:            {"delay-from-network", "end-to-end transit delay network generated indicator", "\x40\x83"},
	ParamHopCounter:                  {"hops", "hop counter", "\x00\x80"},
	ParamAutomaticRerouting:          {"rerouting", "automatic re-routing", "\x41\x83"},
	ParamTemporaryAlternativeRouting: {"tar", "temporary alternative routing", "\x00\x80"},
	ParamTransitNetwork:              {"transit-network", "transit network selection", "\x40\x80"},
	ParamInternational:               {"international", "national/international call indicator", "\x40\x82"},
	ParamOriginationISC:              {"isc", "origination ISC point code", "\x40\x80"},
	ParamLocationNumber:              {"location", "location number", "\x40\x80"},
	ParamCongestionLevel:             {"congestion", "automatic congestion level", "\x11\x83"},
	ParamConsistencyResult:           {"result", "consistency check result information", "\x11\x83"},
	ParamSuspendResume:               {"by", "suspend/resume indicators", "\x40\x80"},
	ParamSegmentation:                {"segmented", "segmentation indicator", "\x40\x83"},
	ParamReportType:                  {"report", "report type", "\x40\x83"},
	ParamReportTypePrime:             {"report-prime", "report type prime", "\x40\x83"},
	ParamEchoControl:                 {"echo", "echo control information", "\x40\x83"},
	ParamInBand:                      {"in-band", "in-band information indicator", "\x40\x83"},
	ParamProgress:                    {"progress", "progress indicator", "\x40\x83"},
	ParamAccessDelivery:              {"not-delivered", "access delivery information", "\x40\x80"},
	ParamCharge:                      {"charge", "charge indicator", "\x40\x83"},
	ParamAAL:                         {"aal", "AAL parameters", "\x40\x83"},
	ParamAALPrime:                    {"aal-prime", "AAL parameters prime", "\x40\x83"},
	ParamOAMDescriptor:               {"oam", "OAM traffic descriptor", "\x40\x83"},
	ParamBroadbandHighLayer:          {"b-hli", "broadband high layer information", "\x40\x83"},
	ParamBroadbandLowLayer:           {"b-lli", "broadband low layer information", "\x40\x83"},
	ParamNarrowbandBearer:            {"n-bc", "narrow-band bearer capability", "\x03\x82"},
	ParamNarrowbandHighLayer:         {"n-hlc", "narrow-band high layer compatibility", "\x40\x83"},
	ParamNarrowbandLowLayer:          {"n-llc", "narrow-band low layer compatibility", "\x40\x83"},
	ParamForwardInterworking:         {"forward-interworking", "forward narrow-band interworking indicator", "\x40\x82"},
	ParamBackwardInterworking:        {"backward-interworking", "backward narrow-band interworking indicator", "\x40\x82"},
	ParamLinkLayerCore:               {"link-core", "link layer core parameters", "\x40\x83"},
	ParamLinkLayerProtocol:           {"link-protocol", "link layer protocol parameters", "\x40\x83"},
	ParamNotification:                {"notification", "notification", "\x40\x80"},
	ParamGenericIdentifier:           {"generic-id", "generic identifier transport", "\x40\x83"},
	ParamCallingNumber:               {"calling", "calling party number", "\x40\x80"},
	ParamCallingAESA:                 {"calling-aesa", "AESA for calling party", "\x40\x83"},
	ParamConnectedNumber:             {"connected", "connected number", "\x40\x80"},
	ParamCalledSubaddress:            {"called-subaddress", "called party sub-address", "\x40\x83"},
	ParamCallingSubaddress:           {"calling-subaddress", "calling party sub-address", "\x40\x83"},
	ParamConnectedSubaddress:         {"connected-subaddress", "connected sub-address", "\x40\x83"},
	ParamOriginalCalledNumber:        {"original-called", "original called number", "\x40\x80"},
	ParamRedirectingNumber:           {"redirecting", "redirecting number", "\x40\x80"},
	ParamRedirectionNumber:           {"redirection", "redirection number", "\x40\x80"},
	ParamRedirectionInformation:      {"redirection-info", "redirection information", "\x40\x80"},
	ParamDiversionInformation:        {"diversion-info", "call diversion information", "\x40\x80"},
	ParamDiversionMayOccur:           {"may-divert", "call diversion may occur", "\x40\x80"},
	ParamPrecedence:                  {"precedence", "MLPP precedence", "\x40\x82"},
	ParamUserToUser:                  {"user-to-user", "user-to-user information", "\x40\x80"},
	ParamUserToUserIndicators:        {"user-to-user-indicators", "user-to-user indicators", "\x40\x80"},
	ParamApplicationTransport:        {"application", "application transport", "\x40\x80"},
}

// String returns the short key that summaries and the code table use.
func (n Name) String() string { return parameters[n].key }

// Title returns the name that the Recommendations use.
func (n Name) Title() string { return parameters[n].title }

// Compat returns the compatibility octets that the parameter is sent with.
func (n Name) Compat() ParamCompat { return parameters[n].compat }

// ParseName is the inverse of Name.String.
func ParseName(key string) (Name, bool) {
	for n := UnknownParam + 1; n < nameCount; n++ {
		if strings.EqualFold(key, n.String()) {
			return n, true
		}
	}
	return UnknownParam, false
}
