package config

import (
	"slices"

	"atmswitch/hal"
)

var (
	oamKeys      = []string{"end_point", "segment", "send_cc", "monitor_cc", "cc_level"}
	parseSegment = keyword(map[string]hal.SegmentRole{"none": hal.NoSegment, "inside": hal.InsideSegment, "end": hal.SegmentEnd})
	parseLevel   = keyword(map[string]hal.Level{"end-to-end": hal.EndToEnd, "segment": hal.Segment})
)

// readOAM reads what each side of c does with the OAM cells of its line. Keys
// outside a and b are for both sides.
func readOAM(v value, c *Connection) {
	if !v.given() {
		return
	}
	both, ok := v.record(slices.Concat(oamKeys, []string{"a", "b"})...)
	if !ok {
		return
	}
	before := v.loader.problems.Count()
	for d, side := range []string{"a", "b"} {
		own, _ := both.get(side).record(oamKeys...)
		c.Ends[d].OAM = readOAMPoint(func(key string) value {
			if v := own.get(key); v.given() {
				return v
			}
			return both.get(key)
		})
		if v.loader.problems.Count() > before {
			return // or a mistake in a shared key would be reported twice
		}
	}
	a, b := &c.Ends[AToB].OAM, &c.Ends[BToA].OAM
	switch inside := a.Segment == hal.InsideSegment || b.Segment == hal.InsideSegment; {
	case inside && (a.Segment == hal.SegmentEnd || b.Segment == hal.SegmentEnd):
		v.errorf("a segment that passes through cannot end at the other side; keep segment: inside, or segment: end")
	case inside:
		a.Segment, b.Segment = hal.InsideSegment, hal.InsideSegment
	case a.Segment == hal.SegmentEnd && b.Segment == hal.NoSegment:
		b.Segment = hal.SegmentEntry
	case b.Segment == hal.SegmentEnd && a.Segment == hal.NoSegment:
		a.Segment = hal.SegmentEntry
	}
}

func readOAMPoint(get func(key string) value) (point hal.OAMPoint) {
	read(get("end_point"), &point.EndPoint, parseBool)
	read(get("segment"), &point.Segment, parseSegment)
	read(get("send_cc"), &point.SendCC, parseBool)
	read(get("monitor_cc"), &point.MonitorCC, parseBool)
	if !point.EndPoint && point.Segment == hal.SegmentEnd {
		point.CCLevel = hal.Segment
	}
	level, check := get("cc_level"), get("send_cc")
	read(level, &point.CCLevel, parseLevel)
	if !point.SendCC {
		check = get("monitor_cc")
	}
	switch {
	case !point.SendCC && !point.MonitorCC:
		point.CCLevel = hal.EndToEnd
	case point.Ends(point.CCLevel):
	case !level.given():
		check.errorf(`%s needs a flow that ends at this side; add "end_point: true" or "segment: end"`, check.key)
	case point.CCLevel == hal.Segment:
		level.errorf(`a continuity check of the segment needs "segment: end"`)
	default:
		level.errorf(`an end-to-end continuity check needs "end_point: true"`)
	}
	return point
}
