package web

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/internal/apiserver"
)

func TestThePacerBoundsACrowd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const cost, crowd = 100 * time.Millisecond, 3 * maxWaiting
		var refused, rested atomic.Int32
		var browsers sync.WaitGroup
		p, started := newPacer(func() { rested.Add(1) }), time.Now()
		for range crowd {
			browsers.Go(func() {
				if errors.Is(p.do(t.Context(), func() { time.Sleep(cost) }), errCrowded) {
					refused.Add(1)
				}
			})
		}
		browsers.Wait()
		// The last may start when all before it, less the credit, are a tenth of the time.
		if took, want := time.Since(started), 10*((maxWaiting-1)*cost-credit)+cost; took != want || refused.Load() != crowd-maxWaiting {
			t.Errorf("took %v and refused %d; want %v and %d", took, refused.Load(), want, crowd-maxWaiting)
		}
		time.Sleep(idleAfter + time.Second)
		if rested.Load() != 1 {
			t.Errorf("rested %d times", rested.Load())
		}
	})
}

func TestAPlotIsToScale(t *testing.T) {
	h, start := &history{span: plotSpan}, time.Now()
	read := func(second int, c counts) { h.add(start.Add(time.Duration(second)*time.Second), [2]counts{c}) }
	read(0, counts{received: 7000})
	read(6, counts{7000 + 6*500, 0, 0})
	read(12, counts{10000 + 6*1000, 6 * 300, 6 * 200})
	read(18, counts{}) // the counters have started again
	if _, known := h.latest(); known {
		t.Error("a rate across a reset")
	}
	read(30, counts{received: 12 * 560})
	p := newPlot("", api.Flow{Contract: api.Contract{PCR: 840, SCR: 560}}, h, 0)

	// The top is 1,120 cells/s, and the width a minute.
	got := fmt.Sprintln(p.Now, p.Limits, p.Rates[len(p.Rates)-1], p.Received, p.Forwarded, p.Untagged)
	want := "{560 0 0} [{PCR 840 pcr 25} {SCR 560 scr 50}] {1k  10.71} " +
		"M50.00 100V55.36H60.00V10.71H70.00V100ZM80.00 100V50H100.00V100Z " +
		"M50.00 100V55.36H60.00V28.57H70.00V100ZM80.00 100V50H100.00V100Z " +
		"M50.00 100V55.36H60.00V55.36H70.00V100ZM80.00 100V50H100.00V100Z\n"
	if got != want {
		t.Errorf("got  %swant %s", got, want)
	}
	for second := 31; second < 1000; second++ {
		read(second, counts{received: 12 * 560})
	}
	if len(h.intervals) != 300 {
		t.Errorf("five minutes have %d intervals", len(h.intervals))
	}
}

func TestHistoriesAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var o observer
		kept := o.watch("kept")
		for i := range 3 * maxWatched {
			time.Sleep(time.Second)
			o.watch(fmt.Sprint(i))
			o.watch("kept")
		}
		if len(o.watched) != maxWatched || o.watch("kept") != kept {
			t.Errorf("%d histories, or the one in use was lost", len(o.watched))
		}
	})
}

func TestFormats(t *testing.T) {
	got := strings.Join([]string{
		number(0), number(0.2), number(999.6), number(1234567), brief(999.7), bits(353207), bits(0),
		age(-time.Second), age(150 * time.Second), age(time.Hour), age(49 * time.Hour),
	}, "|")
	if want := "0|<1|1,000|1,234,567|1k|150\u00a0Mbit/s|0\u00a0bit/s|0 s|2 min 30 s|1 h|2 d 1 h"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

const markup = `"><x-markup>`

// marked returns a value with markup in every string, and something in everything else.
func marked[T any]() (value T) {
	var fill func(v reflect.Value)
	fill = func(v reflect.Value) {
		switch kind := v.Kind(); {
		case !v.CanSet():
		case kind == reflect.String:
			v.SetString(markup)
		case kind == reflect.Bool:
			v.SetBool(true)
		case v.CanInt() || v.CanUint() || v.CanFloat():
			v.Set(reflect.ValueOf(7).Convert(v.Type()))
		case kind == reflect.Pointer:
			v.Set(reflect.New(v.Type().Elem()))
			fill(v.Elem())
		case kind == reflect.Slice:
			v.Set(reflect.MakeSlice(v.Type(), 1, 1))
			fill(v.Index(0))
		case kind == reflect.Map:
			v.Set(reflect.MakeMap(v.Type()))
			v.SetMapIndex(reflect.ValueOf(markup), reflect.Zero(v.Type().Elem()))
		case kind == reflect.Struct:
			for i := range v.NumField() {
				fill(v.Field(i))
			}
		}
	}
	fill(reflect.ValueOf(&value).Elem())
	return value
}

// A peer cannot put markup in a number today, but the page must not count on that.
func TestEveryStringStaysText(t *testing.T) {
	ports := []portRow{{marked[api.Port](), new(history)}}
	front := marked[overview]()
	front.Ports = ports
	bodies := map[string]any{
		"overview": front, "ports": list[portRow]{Rows: ports}, "links": marked[linkPage](),
		"connections": connectionPage{marked[list[connectionRow]](), marked[*apiserver.Survey]()}, "connection": marked[connectionDetail](),
		"calls": callPage{list: marked[list[api.Call]]()}, "call": marked[callDetail](), "alarms": alarmPage{list: marked[list[*api.Alarm]]()},
	}
	for _, p := range pages {
		var html strings.Builder
		data := marked[frame]()
		data.Body = bodies[p.name]
		if err := layouts().ExecuteTemplate(&html, p.name+".html", data); err != nil {
			t.Error(err)
		}
		_, content, _ := strings.Cut(html.String(), `id="content"`)
		if strings.Contains(html.String(), "<x-") || strings.Count(content, "&#34;&gt;&lt;x-markup&gt;") < 4 {
			t.Errorf("%s:\n%s", p.name, &html)
		}
	}
}
