package demo

import "atmswitch/ctl/api"

// Report is all that the demo saw.
type Report struct {
	OK     bool          `json:"ok"`
	Scenes []SceneReport `json:"scenes"`
}

// SceneReport is what one scene saw.
type SceneReport struct {
	Name    string  `json:"name"`
	Title   string  `json:"title"`
	Traffic []Trial `json:"traffic,omitempty"`
	Checks  []Check `json:"checks"`
}

// Check is one comparison.
type Check struct {
	What      string `json:"what"`
	Measured  any    `json:"measured"`
	Predicted any    `json:"predicted"`
	OK        bool   `json:"ok"`
}

// Trial is one kind of traffic on one connection.
type Trial struct {
	Connection string       `json:"connection"`
	Contract   api.Contract `json:"contract"`
	Traffic    string       `json:"traffic"`
	Sent       int          `json:"sent"`
	Predicted  Fates        `json:"predicted"`
	Measured   Fates        `json:"measured"` // at the far end of the line
	Counted    Fates        `json:"counted"`  // by the switch
	OK         bool         `json:"ok"`
}

// Fates counts cells by what became of them. Each cell counts once.
type Fates struct {
	Passed    int `json:"passed"`
	Tagged    int `json:"tagged"`
	Discarded int `json:"discarded"`
}

// Mismatches counts the results that were not as predicted.
func (r Report) Mismatches() (count int) {
	for _, scene := range r.Scenes {
		for _, trial := range scene.Traffic {
			if !trial.OK {
				count++
			}
		}
		for _, check := range scene.Checks {
			if !check.OK {
				count++
			}
		}
	}
	return count
}
