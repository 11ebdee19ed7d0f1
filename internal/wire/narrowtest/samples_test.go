package narrowtest

import (
	"bytes"
	"reflect"
	"testing"
	"time"

	"atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/param"
	"atmswitch/internal/wire/q2931"
)

// set writes a value and reads it back, so that what the judge expects is what was meant.
func set[N param.Name, T any](t *testing.T, m param.Holder[N], field param.Field[N, T], value T) {
	t.Helper()
	field.Set(m, value)
	if got, ok := field.Get(m); !ok || !reflect.DeepEqual(got, value) {
		t.Errorf("%s: wrote %+v, read %+v, %v", field.Name, value, got, ok)
	}
}

var biwf = q2931.AESA{0x47, 0, 5, 19: 9}

// callParams returns a value of every ISUP parameter that has a type.
func callParams(t *testing.T) *isup.Message {
	m := new(isup.Message)
	for i, field := range []param.Field[isup.Name, bisup.Number]{
		isup.CallingNumber, isup.ConnectedNumber, isup.RedirectingNumber, isup.RedirectionNumber,
		isup.OriginalCalledNumber, isup.LocationNumber, isup.HardToReach,
	} {
		set(t, m, field, bisup.Number{Digits: "4930123456"[:4+i], Nature: bisup.InternationalNumber, Plan: 1, Presentation: 1, Screening: 3})
	}
	set(t, m, isup.CalledNumber, bisup.Number{Digits: "3001", Complete: true, Nature: bisup.NationalNumber, Plan: 1})
	set(t, m, isup.SubsequentNumber, bisup.Subsequent{Digits: "123"})
	set(t, m, isup.TransitNetwork, bisup.Network{Digits: "2881", Type: 2, Plan: 1})
	set(t, m, isup.NatureOfConnection, 1|isup.ContinuityOnPrevious|isup.OutgoingEchoControl)
	set(t, m, isup.ForwardCall, isup.InternationalCall|isup.ForwardAllTheWay|isup.ISUPRequired|isup.OriginatingISDN)
	set(t, m, isup.BackwardCall, isup.Charge|isup.SubscriberFree|isup.Payphone|isup.BackwardAllTheWay|isup.IncomingEchoControl)
	set(t, m, isup.OptionalForwardCall, isup.ConnectedLineRequest|isup.ForwardSegmented)
	set(t, m, isup.OptionalBackwardCall, isup.InBand|isup.BackwardSegmented)
	set(t, m, isup.EventInformation, isup.ForwardedOnNoReply|isup.EventRestricted)
	set(t, m, isup.CallingCategory, bisup.PriorityCaller)
	set(t, m, isup.MediumRequirement, isup.Preferred64)
	set(t, m, isup.MediumRequirementPrime, isup.Audio3k1)
	set(t, m, isup.MediumUsed, isup.Audio3k1)
	set(t, m, isup.Continuity, true)
	set(t, m, isup.AccessDelivery, true)
	set(t, m, isup.TemporaryAlternativeRouting, true)
	set(t, m, isup.Cause, q2931.Cause{Value: 99, Location: q2931.Transit, Diagnostic: []byte{244}})
	set(t, m, isup.SuspendResume, bisup.ByNetwork)
	set(t, m, isup.CongestionLevel, 2)
	set(t, m, isup.HopCounter, 29)
	set(t, m, isup.PropagationDelay, 300*time.Millisecond)
	set(t, m, isup.CallHistory, 700*time.Millisecond)
	set(t, m, isup.EchoControl, bisup.Echo{Outgoing: 2, Incoming: 3, OutgoingRequest: 1})
	set(t, m, isup.RedirectionInformation, isup.Redirection{Indicator: isup.CallDiverted, Original: isup.UserBusy, Reason: isup.NoReply, Count: 4})
	set(t, m, isup.CallDiversion, isup.TellWithNumber.For(isup.Unconditional))
	set(t, m, isup.MessageCompatibility, isup.APMCompat)
	set(t, m, isup.ParameterCompatibility, isup.Instructions{{Name: 244, Compat: "\x95"}, {Name: 245, Compat: "\x02\x83"}})
	set(t, m, isup.ApplicationTransport, isup.Application{Context: isup.ContextPSS1, Notify: true, Data: []byte{1, 2}})
	set(t, m, isup.GroupSupervision, isup.HardwareFailure)
	set(t, m, isup.CircuitStates, isup.States{isup.Unequipped, isup.Idle | isup.RemotelyBlocked, isup.OutgoingBusy | isup.LocallyHardwareBlocked})
	group := isup.Range{Count: 3}
	group.Mark(0)
	group.Mark(1)
	set(t, m, isup.RangeAndStatus, group)

	// The rest are carried as octets, which need only the shape that tshark looks for.
	m.Add(isup.Param{Name: isup.InformationRequest.Name, Content: []byte{1, 0}}, isup.Param{Name: isup.Information.Name, Content: []byte{3, 0}})
	set(t, m, isup.Facility, []byte{2})
	set(t, m, isup.UserService, []byte{0x80, 0x90, 0xA3})
	set(t, m, isup.UserServicePrime, []byte{0x88, 0x90})
	set(t, m, isup.AccessTransport, []byte{0x7D, 2, 0x91, 0x81})
	set(t, m, isup.RemoteOperations, []byte{0x91, 0xA2, 3, 2, 1, 7})
	for code := range 256 {
		if name := isup.Name(code); name.Spec().Title != "" && m.Index(name) < 0 {
			m.Add(isup.Param{Name: name, Content: bytes.Repeat([]byte{0x81}, 8)})
		}
	}
	return m
}

func bearerData(t *testing.T) *bat.Data {
	d := new(bat.Data)
	g726 := bat.Codec{Organisation: bat.ITU, Type: 8, Config: "\x06"}
	set(t, d, bat.ActionIndicator, bat.ConnectForwardNotifyCodec)
	set(t, d, bat.ConnectionID, bat.NewBNCID(0x01020304))
	set(t, d, bat.BIWFAddress, biwf)
	set(t, d, bat.CodecList, bat.Codecs{g726, bat.G711A, {Organisation: bat.ETSI, Type: 5, Config: "\x80\x80"}, bat.G711U})
	set(t, d, bat.SingleCodec, g726)
	set(t, d, bat.CompatibilityReport, bat.Report{Reason: bat.DataDiscarded, Diagnostics: []bat.Diagnostic{{Identifier: 4, Index: 8}, {Identifier: 0xE0}}})
	set(t, d, bat.Characteristics, bat.StructuredAAL1)
	set(t, d, bat.BearerControl, append([]byte("\x20\x20v=0\r\n"), bytes.Repeat([]byte("a=ipbcp:1 Request\r\n"), 7)...))
	set(t, d, bat.Tunnelling, true)
	set(t, d, bat.ControlUnit, bat.Unit{Network: []byte{1, 2, 3}, Local: 0x0A0B0C0D})
	set(t, d, bat.Signal, bat.Tone{Type: 11, Duration: 300 * time.Millisecond})
	set(t, d, bat.RedirectionCapability, bat.LateCutThrough|bat.BiCasting)
	set(t, d, bat.RedirectionIndicators, []bat.Redirection{bat.RedirectForwardsRequest, bat.NewConnectionIdentifier})
	set(t, d, bat.SignalType, 0x46)
	set(t, d, bat.Duration, 2*time.Second)
	return d
}

func connectionParams(t *testing.T) *alcap.Message {
	m := alcap.New(alcap.ERQ, 0)
	link := alcap.Link{
		Forward:  alcap.Flow{MaxRate: 64000, AverageRate: 32000, MaxSize: 45, AverageSize: 40},
		Backward: alcap.Flow{MaxRate: 128000, AverageRate: 6400, MaxSize: 44, AverageSize: 20},
	}
	set(t, m, alcap.Cause, q2931.Cause{Value: 99, Diagnostic: []byte{5, 200, 0}})
	set(t, m, alcap.ConnectionElement, alcap.CEID{Path: 0x01020304, CID: 8})
	set(t, m, alcap.DestinationE164, alcap.E164{Nature: 4, Digits: "4930123"})
	set(t, m, alcap.DestinationNSAP, biwf)
	set(t, m, alcap.LinkCharacteristics, link)
	set(t, m, alcap.OriginatingSAID, 0x0A0B0C0D)
	set(t, m, alcap.ServedUserReference, 0x11223344)
	set(t, m, alcap.ServedUserTransport, []byte{1, 2, 3})
	set(t, m, alcap.AudioService, alcap.Audio{ProfileType: 1, Profile: 2, Options: alcap.MuLaw | alcap.DTMF})
	set(t, m, alcap.MultirateService, alcap.Multirate{Multiplier: 6, FrameMode: true, MaxFrameSize: 300})
	set(t, m, alcap.AssuredService, make([]byte, 14))
	set(t, m, alcap.UnassuredService, make([]byte, 7))
	set(t, m, alcap.TestConnection, []byte{})
	set(t, m, alcap.ModifyLinkSupport, []byte{})
	set(t, m, alcap.ModifyServiceSupport, []byte{})
	set(t, m, alcap.PathType, 1)
	set(t, m, alcap.PreferredLink, link)
	set(t, m, alcap.HopCounter, 9)
	return m
}
