package narrowtest

import (
	"time"

	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/param"
	"atmswitch/internal/wire/q2931"
)

func (meant values) isup(m *isup.Message) error {
	meant.add("isup.message_type", m.Type)
	if inner, err := m.Embedded(); err == nil {
		return meant.isup(inner)
	}
	if !m.Type.Known() || m.Type == isup.SDM { // tshark reads no further
		return nil
	}
	for _, p := range m.Params {
		meant.add("isup.parameter_type", p.Name)
		meant.numbers(p)
		meant.words(p)
		meant.contents(p)
		if app, ok := isup.ApplicationTransport.Of(p); ok {
			if err := meant.application(app); err != nil {
				return err
			}
		}
	}
	return nil
}

func (meant values) numbers(p isup.Param) {
	for field, name := range map[param.Field[isup.Name, bisup.Number]]string{
		isup.CalledNumber: "isup.called", isup.CallingNumber: "isup.calling", isup.ConnectedNumber: "isup.connected_number",
		isup.RedirectingNumber: "isup.redirecting", isup.RedirectionNumber: "isup.redirection_number",
		isup.OriginalCalledNumber: "isup.original_called_number", isup.LocationNumber: "isup.location_number",
	} {
		when(p, field, func(n bisup.Number) {
			if n.Digits != "" {
				meant.add(name, bisup.Subsequent{Digits: n.Digits, Complete: n.Complete}.String())
			}
			meant.add("isup.numbering_plan_indicator", n.Plan)
			if field == isup.CalledNumber || field == isup.RedirectionNumber {
				meant.add("isup.called_party_nature_of_address_indicator", n.Nature)
			} else {
				meant.add("isup.calling_party_nature_of_address_indicator", n.Nature, "isup.address_presentation_restricted_indicator", n.Presentation)
			}
			if field == isup.CallingNumber || field == isup.ConnectedNumber {
				meant.add("isup.screening_indicator", n.Screening)
			}
		})
	}
	plain(meant, p, isup.SubsequentNumber, "isup.subsequent_number")
	plain(meant, p, isup.TransitNetwork, "isup.transit_network_selection")
}

func either(field string) string { return "isup." + field + "|bicc." + field }

func (meant values) words(p isup.Param) {
	when(p, isup.NatureOfConnection, indicators(meant, map[isup.Connection]string{
		isup.SatellitesMask: "isup.satellite_indicator", isup.ContinuityMask: either("continuity_check_indicator"),
		isup.OutgoingEchoControl: "isup.echo_control_device_indicator",
	}))
	when(p, isup.ForwardCall, indicators(meant, map[isup.Forward]string{
		isup.InternationalCall: "isup.forw_call_natnl_inatnl_call_indicator", isup.ForwardMethodMask: either("forw_call_end_to_end_method_indicator"),
		isup.ForwardInterworking: "isup.forw_call_interworking_indicator", isup.ForwardEndToEnd: either("forw_call_end_to_end_information_indicator"),
		isup.ForwardAllTheWay: either("forw_call_isdn_user_part_indicator"), isup.PreferenceMask: either("forw_call_preferences_indicator"),
		isup.OriginatingISDN: "isup.forw_call_isdn_access_indicator", isup.ForwardSCCPMask: either("forw_call_sccp_method_indicator"),
	}))
	when(p, isup.BackwardCall, indicators(meant, map[isup.Backward]string{
		isup.ChargeMask: "isup.charge_indicator", isup.StatusMask: "isup.called_partys_status_indicator",
		isup.CalledCategoryMask: "isup.called_partys_category_indicator", isup.BackwardMethodMask: either("backw_call_end_to_end_method_indicator"),
		isup.BackwardInterworking: "isup.backw_call_interworking_indicator", isup.BackwardEndToEnd: either("backw_call_end_to_end_information_indicator"),
		isup.BackwardAllTheWay: either("backw_call_isdn_user_part_indicator"), isup.HoldingRequested: "isup.backw_call_holding_indicator",
		isup.TerminatingISDN: "isup.backw_call_isdn_access_indicator", isup.IncomingEchoControl: "isup.backw_call_echo_control_device_indicator",
		isup.BackwardSCCPMask: either("backw_call_sccp_method_indicator"),
	}))
	when(p, isup.OptionalForwardCall, indicators(meant, map[isup.ForwardOptions]string{
		isup.ClosedUserGroupMask: "isup.clg_call_ind", isup.ForwardSegmented: "isup.simple_segmentation_ind",
		isup.ConnectedLineRequest: "isup.connected_line_identity_request_ind",
	}))
	when(p, isup.OptionalBackwardCall, indicators(meant, map[isup.BackwardOptions]string{
		isup.InBand: "isup.inband_information_ind", isup.DiversionMayOccur: "isup.call_diversion_may_occur_ind",
		isup.BackwardSegmented: "isup.simple_segmentation_ind", isup.MLPPUser: "isup.mlpp_user",
	}))
	when(p, isup.EventInformation, indicators(meant, map[isup.Event]string{
		isup.EventMask: "isup.event_ind", isup.EventRestricted: "isup.event_presentation_restr_ind",
	}))
}

func (meant values) contents(p isup.Param) {
	plain(meant, p, isup.CallingCategory, "isup.calling_partys_category")
	plain(meant, p, isup.MediumRequirement, "isup.transmission_medium_requirement")
	plain(meant, p, isup.MediumRequirementPrime, "isup.transmission_medium_requirement_prime")
	plain(meant, p, isup.MediumUsed, "isup.transmission_medium_requirement_prime")
	plain(meant, p, isup.Continuity, "isup.continuity_indicator")
	plain(meant, p, isup.SuspendResume, "isup.suspend_resume_indicator")
	plain(meant, p, isup.GroupSupervision, "isup.cgs_message_type")
	plain(meant, p, isup.CongestionLevel, "isup.automatic_congestion_level")
	plain(meant, p, isup.HopCounter, "isup.hop_counter")
	plain(meant, p, isup.AccessDelivery, "isup.access_delivery_ind")
	plain(meant, p, isup.TemporaryAlternativeRouting, "isup.temporary_alternative_routing_ind")
	plain(meant, p, isup.CallDiversion, "isup.call_diversion_information")
	when(p, isup.PropagationDelay, func(d time.Duration) { meant.add("isup.propagation_delay_counter", d.Milliseconds()) })
	when(p, isup.CallHistory, func(d time.Duration) { meant.add("isup.call_history_info", d.Milliseconds()) })
	when(p, isup.Cause, func(c q2931.Cause) {
		if c.Standard == 0 {
			meant.add("isup.cause_indicator", c.Value, "q931.cause_location", c.Location)
		}
	})
	when(p, isup.RangeAndStatus, func(r isup.Range) {
		if meant.add("isup.range_indicator", uint8(r.Count)); r.HasStatus && r.Count <= 8 { // it shows no longer status
			var status uint8
			for offset := range r.Marks() {
				status |= 1 << offset
			}
			meant.add("isup.bitbucket", status)
		}
	})
	when(p, isup.CircuitStates, func(states isup.States) {
		for _, state := range states {
			if meant.add("isup.mtc_blocking_state", state&isup.Unequipped); state&isup.ProcessingMask != 0 {
				meant.add("isup.call_processing_state", state&isup.ProcessingMask>>2, "isup.hw_blocking_state", state>>4&3)
			}
		}
	})
	when(p, isup.RedirectionInformation, func(r isup.Redirection) {
		meant.add("isup.redirecting_ind", r.Indicator, "isup.original_redirection_reason", r.Original,
			"isup.redirection_reason", r.Reason, "isup.redirection_counter", r.Count)
	})
	when(p, isup.EchoControl, func(e bisup.Echo) {
		meant.add("isup.OECD_inf_ind_vals", e.Outgoing, "isup.IECD_inf_ind_vals", e.Incoming,
			"isup.OECD_req_ind_vals", e.OutgoingRequest, "isup.IECD_req_ind_vals", e.IncomingRequest)
	})
	when(p, isup.MessageCompatibility, func(c bisup.MessageCompat) { meant.instruction(c.EndNode(), c.Notify(), c.Action()) })
	when(p, isup.ParameterCompatibility, func(list isup.Instructions) {
		for _, in := range list {
			meant.add("isup.upgraded_parameter", in.Name)
			meant.instruction(in.Compat.EndNode(), in.Compat.Notify(), in.Compat.Action())
		}
	})
}

func (meant values) instruction(endNode, notify bool, action bisup.Action) {
	meant.add("isup.transit_at_intermediate_exchange_ind", endNode, "isup.Send_notification_ind", notify,
		"isup.Release_call_ind", action == bisup.ReleaseCall)
}

func (meant values) application(app isup.Application) error {
	if app.Context < 128 { // it reads a second octet in the other order
		meant.add("isup.app_context_identifier", app.Context)
	}
	meant.add("isup.app_Release_call_indicator", app.Release, "isup.app_Send_notification_ind", app.Notify,
		"isup.APM_Sequence_ind", !app.Subsequent, "isup.apm_segmentation_ind", app.Remaining)
	if app.HasReference {
		meant.add(segmentReference, app.Reference)
	}
	if !app.HoldsBearerData() {
		return nil
	}
	data, err := bat.Decode(app.Data)
	if err != nil {
		return err
	}
	for _, e := range data.Params {
		meant.element(e)
	}
	return nil
}

func (meant values) element(e bat.Element) {
	meant.add("bicc.bat_ase_identifier", e.Name, "bicc.bat_ase_length_indicator", len(e.Compat)+len(e.Content))
	plain(meant, e, bat.ActionIndicator, "bicc.bat_ase_bat_ase_action_indicator_field")
	plain(meant, e, bat.Characteristics, "bat_ase.char")
	plain(meant, e, bat.Tunnelling, "bat_ase.bearer_control_tunneling")
	plain(meant, e, bat.SignalType, "bat_ase.signal_type")
	when(e, bat.Duration, meant.duration)
	when(e, bat.SingleCodec, meant.codec)
	when(e, bat.BIWFAddress, func(a q2931.AESA) { meant.add("bat_ase.biwfa", a[:len(e.Content)]) })
	when(e, bat.ControlUnit, func(u bat.Unit) { meant.add("bat_ase.Local_BCU_ID", u.Local) })
	when(e, bat.RedirectionCapability, func(c bat.Capability) { meant.add("bat_ase.late_cut_through_cap_ind", c&bat.LateCutThrough) })
	when(e, bat.ConnectionID, func(id bat.BNCID) {
		if len(id) == 4 { // it misprints a shorter one
			meant.add("bat_ase.bncid", id.Uint32())
		}
	})
	when(e, bat.CodecList, func(list bat.Codecs) {
		for _, codec := range list {
			meant.codec(codec)
		}
	})
	when(e, bat.Signal, func(tone bat.Tone) {
		if meant.add("bat_ase.signal_type", tone.Type); tone.Duration != 0 {
			meant.duration(tone.Duration)
		}
	})
	when(e, bat.RedirectionIndicators, func(steps []bat.Redirection) {
		for _, step := range steps {
			meant.add("bat_ase.bearer_redir_ind", step)
		}
	})
	when(e, bat.CompatibilityReport, func(r bat.Report) {
		meant.add("bat_ase.Comp_Report_Reason", r.Reason)
		for _, d := range r.Diagnostics {
			meant.add("bat_ase.Comp_Report_ident", d.Identifier, "bat_ase.Comp_Report_diagnostic", d.Index)
		}
	})
}

func (meant values) duration(d time.Duration) { meant.add("bat_ase.duration", d.Milliseconds()) }

func (meant values) codec(c bat.Codec) {
	meant.add("bat_ase.organization_identifier_subfield", c.Organisation)
	switch c.Organisation {
	case bat.ITU:
		meant.add("bat_ase.ITU_T_codec_type_subfield", c.Type)
	case bat.ETSI:
		meant.add("bat_ase.ETSI_codec_type_subfield", c.Type)
	}
}
