package change

import "atmswitch/hal"

func (k *checker) checkFlow(f *hal.Flow) error {
	if err := k.checkEndpoint(f.In); err != nil {
		return err
	}
	if !f.IsMultipoint() {
		if err := k.checkEgress(f.In, f.Out); err != nil {
			return err
		}
	}
	policed := f.Contract.Conformance != hal.Unpoliced && f.UPC != hal.UPCOff
	switch {
	case f.UPC > hal.UPCOff, f.OAM.Segment > hal.SegmentEntry, f.OAM.CCLevel > hal.Segment:
		return invalid("unknown UPC mode, segment role or OAM level")
	case f.FrameDiscard && f.In.IsPath():
		return invalid("frame discard needs a channel, as a path interleaves the frames of many")
	case (f.OAM.SendCC || f.OAM.MonitorCC) && !f.OAM.Ends(f.OAM.CCLevel):
		return invalid("a continuity check needs an end point of the %s flow", f.OAM.CCLevel)
	case f.IsMultipoint() && k.can.MaxLeaves == 0:
		return k.unsupported("multipoint")
	case f.In.IsPath() && !k.can.PathSwitching:
		return k.unsupported("path switching")
	case policed && !k.can.Policing:
		return k.unsupported("policing")
	case f.FrameDiscard && !k.can.Congestion:
		return k.unsupported("frame discard")
	case (f.Shutdown || f.OAM != hal.OAMPoint{}) && !k.can.OAM:
		return k.unsupported("OAM")
	}
	if err := k.checkAdaptation(f); err != nil {
		return err
	}
	return checkContract(f.Contract)
}

func (k *checker) checkEgress(in, out hal.Endpoint) error {
	if in.IsPath() != out.IsPath() {
		return invalid("%s and %s are not both paths or both channels", in, out)
	}
	return k.checkEndpoint(out)
}

func checkContract(c hal.Contract) error {
	switch {
	case c.Category >= hal.CategoryCount, c.Conformance > hal.TwoPeaksTagging:
		return invalid("category %s with conformance %s", c.Category, c.Conformance)
	case max(c.PCR, c.PCR0, c.SCR, c.MCR) > hal.MaxCellRate:
		return invalid("a rate is above %d cells/s", hal.MaxCellRate)
	case c.CDVT < 0 || c.CDVT > hal.MaxCDVT:
		return invalid("CDVT %s is outside 0 to %s", c.CDVT, hal.MaxCDVT)
	case c.MBS > hal.MaxBurstSize:
		return invalid("MBS %d is above %d", c.MBS, hal.MaxBurstSize)
	case c.Conformance.HasSCR() && c.SCR > c.PCR:
		return invalid("SCR %d is above PCR %d", c.SCR, c.PCR)
	case c.Conformance.HasSCR() && c.SCR > 0 && c.MBS == 0:
		return invalid("%s needs an MBS of 1 or more", c.Conformance)
	case c.Conformance.HasPCR0() && c.PCR0 > c.PCR:
		return invalid("PCR0 %d is above PCR %d", c.PCR0, c.PCR)
	}
	return nil
}
