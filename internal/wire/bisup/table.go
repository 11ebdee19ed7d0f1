package bisup

import (
	"maps"
	"slices"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/q2931"
)

// status says how far a code can be trusted.
type status string

const (
	confirmed  status = "confirmed"  // read in a Recommendation on B-ISUP
	borrowed   status = "borrowed"   // that of the same thing in ISUP (Q.763) or DSS2 (Q.2931)
	assigned   status = "assigned"   // chosen here
	overridden status = "overridden" // given by the operator
)

type code struct {
	value  uint8
	status status
}

var messageCodes = [typeCount]code{
	IAM:  {0x01, borrowed},
	IAA:  {0x0A, assigned},
	IAR:  {0x0B, assigned},
	SAM:  {0x02, borrowed},
	ACM:  {0x06, borrowed},
	CPG:  {0x2C, borrowed},
	ANM:  {0x09, borrowed},
	FOT:  {0x08, borrowed},
	SUS:  {0x0D, borrowed},
	RES:  {0x0E, borrowed},
	REL:  {0x0C, borrowed},
	RLC:  {0x10, borrowed},
	PRI:  {0x42, borrowed},
	SGM:  {0x38, borrowed},
	NRM:  {0x32, borrowed},
	USR:  {0x2D, borrowed},
	MOD:  {0x3C, assigned},
	MOA:  {0x3A, assigned},
	MOR:  {0x3B, assigned},
	COA:  {0x3D, assigned},
	CFN:  {0x2F, borrowed},
	RSM:  {0x12, borrowed},
	RAM:  {0x0F, assigned},
	BLO:  {0x13, borrowed},
	BLA:  {0x15, borrowed},
	UBL:  {0x14, borrowed},
	UBA:  {0x16, borrowed},
	UPT:  {0x34, borrowed},
	UPA:  {0x35, borrowed},
	CSR:  {0x05, assigned},
	CSRA: {0x11, assigned},
	CCE:  {0x17, assigned},
	CCEA: {0x18, assigned},
	fac:  {0x33, borrowed},
	idr:  {0x36, borrowed},
	irs:  {0x37, borrowed},
	ctm:  {0x39, assigned},
	lop:  {0x40, borrowed},
	apm:  {0x41, borrowed},
}

// Assigned parameter codes are ones that Q.763 leaves unused.
var parameterCodes = [nameCount]code{
	ParamOriginationSID:              {0x46, assigned},
	ParamDestinationSID:              {0x47, assigned},
	ParamConnectionElement:           {0x48, assigned},
	ParamExclusiveConnectionElement:  {0x49, assigned},
	ParamResource:                    {0x4A, assigned},
	ParamCalledNumber:                {0x04, borrowed},
	ParamSubsequentNumber:            {0x05, borrowed},
	ParamCalledAESA:                  {0x4F, assigned},
	ParamCallingCategory:             {0x09, borrowed},
	ParamCalledIndicators:            {0x50, assigned},
	ParamCause:                       {0x12, borrowed},
	ParamCellRate:                    {0x51, assigned},
	ParamAdditionalCellRate:          {0x52, assigned},
	ParamAlternativeCellRate:         {0x53, assigned},
	ParamMinimumCellRate:             {0x54, assigned},
	ParamBearerCapability:            {0x55, assigned},
	ParamATCSetup:                    {0x56, assigned},
	ParamCDVT:                        {0x7E, confirmed},
	ParamQoS:                         {0x57, assigned},
	ParamExtendedQoS:                 {0x58, assigned},
	ParamPropagationDelay:            {0x31, borrowed},
	ParamCallHistory:                 {0x2D, borrowed},
	ParamMaxTransitDelay:             {0x59, assigned},
	ParamDelayFromNetwork:            {0x5A, assigned},
	ParamHopCounter:                  {0x3D, borrowed},
	ParamAutomaticRerouting:          {0x96, borrowed},
	ParamTemporaryAlternativeRouting: {0x5B, borrowed},
	ParamTransitNetwork:              {0x23, borrowed},
	ParamInternational:               {0x5C, assigned},
	ParamOriginationISC:              {0x2B, borrowed},
	ParamLocationNumber:              {0x3F, borrowed},
	ParamCongestionLevel:             {0x27, borrowed},
	ParamConsistencyResult:           {0x5D, assigned},
	ParamSuspendResume:               {0x22, borrowed},
	ParamSegmentation:                {0x5E, assigned},
	ParamReportType:                  {0x5F, assigned},
	ParamReportTypePrime:             {0x60, assigned},
	ParamEchoControl:                 {0x37, borrowed},
	ParamInBand:                      {0x61, assigned},
	ParamProgress:                    {0x62, assigned},
	ParamAccessDelivery:              {0x2E, borrowed},
	ParamCharge:                      {0x63, assigned},
	ParamAAL:                         {0x64, assigned},
	ParamAALPrime:                    {0x67, assigned},
	ParamOAMDescriptor:               {0x68, assigned},
	ParamBroadbandHighLayer:          {0x69, assigned},
	ParamBroadbandLowLayer:           {0x6A, assigned},
	ParamNarrowbandBearer:            {0x1D, borrowed},
	ParamNarrowbandHighLayer:         {0x34, borrowed},
	ParamNarrowbandLowLayer:          {0x6B, assigned},
	ParamForwardInterworking:         {0x6C, assigned},
	ParamBackwardInterworking:        {0x6D, assigned},
	ParamLinkLayerCore:               {0x7A, assigned},
	ParamLinkLayerProtocol:           {0x7B, assigned},
	ParamNotification:                {0x2C, borrowed},
	ParamGenericIdentifier:           {0x7C, assigned},
	ParamCallingNumber:               {0x0A, borrowed},
	ParamCallingAESA:                 {0x7D, assigned},
	ParamConnectedNumber:             {0x21, borrowed},
	ParamCalledSubaddress:            {0x7F, assigned},
	ParamCallingSubaddress:           {0x80, assigned},
	ParamConnectedSubaddress:         {0x81, assigned},
	ParamOriginalCalledNumber:        {0x28, borrowed},
	ParamRedirectingNumber:           {0x0B, borrowed},
	ParamRedirectionNumber:           {0x0C, borrowed},
	ParamRedirectionInformation:      {0x13, borrowed},
	ParamDiversionInformation:        {0x36, borrowed},
	ParamDiversionMayOccur:           {0x82, assigned},
	ParamPrecedence:                  {0x3A, borrowed},
	ParamUserToUser:                  {0x20, borrowed},
	ParamUserToUserIndicators:        {0x2A, borrowed},
	ParamApplicationTransport:        {0x78, borrowed},
}

// section is a set of codes that must differ from each other.
type section uint8

const (
	messageSection section = iota
	parameterSection
	cellRateSection
	cdvtSection
	atcSetupSection
	extendedQoSSection
	bearerClassSection
	transferCapabilitySection
	resourceSection
	checkResultSection
	reportSection
	applicationSection
	identifierSection
	sectionCount
)

type entry struct {
	key, title string
	code
}

// builtIn is the code table: every number that an operator can override.
var builtIn = [sectionCount]struct {
	key     string
	limit   uint8 // the largest code that fits the field
	entries []entry
}{
	messageSection:     {"messages", 0xFF, messageEntries()},
	parameterSection:   {"parameters", 0xFF, parameterEntries()},
	cellRateSection:    {"cell-rate-subfields", 0xFF, layoutEntries(q2931.TrafficLayout)},
	cdvtSection:        {"cdvt-subfields", 0xFF, layoutEntries(q2931.CDVTLayout)},
	atcSetupSection:    {"atc-setup-subfields", 0xFF, layoutEntries(q2931.ABRLayout)},
	extendedQoSSection: {"extended-qos-subfields", 0xFF, layoutEntries(q2931.ExtendedQoSLayout)},
	bearerClassSection: {"bearer-classes", 0x1F, valueEntries(q2931.BearerClassNames, borrowed, uint8(q2931.ClassFrameRelay))},
	transferCapabilitySection: {"transfer-capabilities", 0x7F, valueEntries(q2931.ATCNames, borrowed,
		uint8(q2931.ABTDelayed), uint8(q2931.ABTImmediate), uint8(q2931.SBR2), uint8(q2931.SBR3))},
	resourceSection:    {"resource-kinds", 0x07, valueEntries(resourceNames, assigned)},
	checkResultSection: {"check-results", 0x03, valueEntries(checkResultNames, assigned)},
	reportSection:      {"report-types", 0xFF, valueEntries(reportNames, borrowed)},
	applicationSection: {"generic-id-applications", 0xFF, valueEntries(explain.Names{q2931.ApplicationBICC: "bicc"}, assigned)},
	identifierSection:  {"generic-id-types", 0xFF, valueEntries(explain.Names{q2931.IdentifierBNCID: "bnc-id"}, assigned)},
}

func messageEntries() (entries []entry) {
	for t := Unknown + 1; t < typeCount; t++ {
		entries = append(entries, entry{t.String(), t.Title(), messageCodes[t]})
	}
	return entries
}

func parameterEntries() (entries []entry) {
	for n := UnknownParam + 1; n < nameCount; n++ {
		entries = append(entries, entry{n.String(), n.Title(), parameterCodes[n]})
	}
	return entries
}

func layoutEntries(layout *q2931.Layout) (entries []entry) {
	for _, subfield := range layout.Subfields {
		c := code{subfield.ID, borrowed}
		if subfield.Provisional {
			c.status = assigned
		}
		entries = append(entries, entry{key: subfield.Key, code: c})
	}
	return entries
}

func valueEntries(names explain.Names, usual status, provisional ...uint8) (entries []entry) {
	for _, value := range slices.Sorted(maps.Keys(names)) {
		c := code{value, usual}
		if slices.Contains(provisional, value) {
			c.status = assigned
		}
		entries = append(entries, entry{key: names[value], code: c})
	}
	return entries
}
