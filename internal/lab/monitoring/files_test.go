package monitoring

import (
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

const (
	root      = "../../../"
	configs   = root + "configs/monitoring/"
	ruleTests = "testdata/alerts_test.yaml"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	must(t, err)
	return string(text)
}

// captures lists the first group of each match.
func captures(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func promtool(t *testing.T, input io.Reader, args ...string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), "promtool", args...)
	command.Stdin = input
	if out, err := command.CombinedOutput(); err != nil {
		t.Errorf("promtool %s: %v\n%s", strings.Join(args, " "), err, out)
	}
}

type rule struct {
	Alert, Expr         string
	Labels, Annotations map[string]string
}

func readRules(t *testing.T) (rules []rule) {
	var file struct{ Groups []struct{ Rules []rule } }
	must(t, yaml.Unmarshal([]byte(read(t, configs+"alerts.yaml")), &file))
	for _, group := range file.Groups {
		rules = append(rules, group.Rules...)
	}
	return rules
}

type dashboard struct {
	Templating struct {
		List []struct{ Name, Query string }
	}
	Panels []struct {
		Title   string
		Targets []struct{ Expr, LegendFormat string }
	}
}

func readDashboard(t *testing.T) (d dashboard) {
	must(t, json.Unmarshal([]byte(read(t, configs+"dashboard.json")), &d))
	return d
}

func TestPromtoolPassesTheFiles(t *testing.T) {
	t.Parallel()
	promtool(t, nil, "check", "config", configs+"prometheus.yaml")
	promtool(t, nil, "check", "rules", "--lint-fatal", configs+"alerts.yaml")
	promtool(t, nil, "test", "rules", ruleTests)
}

func TestEveryRuleIsTestedAndSaysWhatToDo(t *testing.T) {
	tests, manual := strings.Split(read(t, ruleTests), "- name: "), read(t, root+"docs/monitoring.md")
	for _, r := range readRules(t) {
		if r.Annotations["summary"] == "" || r.Annotations["description"] == "" || r.Labels["severity"] == "" {
			t.Errorf("%s lacks a summary, a description or a severity", r.Alert)
		}
		if !strings.Contains(manual, "| `"+r.Alert+"` | "+r.Labels["severity"]) {
			t.Errorf("the manual lacks %s, with its severity", r.Alert)
		}
		i := slices.IndexFunc(tests, func(test string) bool { return strings.Contains(test, `alertname="`+r.Alert+`"`) })
		if i < 0 {
			t.Errorf("%s has no test", r.Alert)
			continue
		}
		input, fired, _ := strings.Cut(tests[i], "exp_samples:")
		if !strings.Contains(input, `instance="quiet"`) || !strings.Contains(fired, `instance="firing"`) {
			t.Errorf("%s lacks a quiet or a firing case", r.Alert)
		}
		for _, label := range captures(`\$labels\.(\w+)`, r.Annotations["summary"]+r.Annotations["description"]) {
			if !strings.Contains(fired, label+`="`) {
				t.Errorf("the text of %s names the label %s, which it does not have", r.Alert, label)
			}
		}
	}
}

func TestTheManualListsEveryMetric(t *testing.T) {
	sources, err := filepath.Glob(root + "ctl/internal/metrics/*.go")
	must(t, err)
	var exported []string
	for _, source := range sources {
		exported = append(exported, captures(`describe\("(atm_\w+)"`, read(t, source))...)
	}
	listed := captures("`(atm_\\w+)`", read(t, root+"docs/monitoring.md"))
	for _, name := range slices.Concat(exported, listed) {
		if isExported, isListed := slices.Contains(exported, name), slices.Contains(listed, name); isExported != isListed {
			t.Errorf("%s: exported %t, in docs/monitoring.md %t", name, isExported, isListed)
		}
	}
}
