package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
)

// publish rewrites the generated parts of the pages in o.docs, and draws the charts.
func publish(o options, results []result) error {
	for name, parts := range generatedParts(o, results) {
		if err := rewrite(filepath.Join(o.docs, name), parts); err != nil {
			return err
		}
	}
	return drawCharts(filepath.Join(o.docs, "charts"), results)
}

func rewrite(path string, parts map[string]string) error {
	old, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	page := string(old)
	for name, text := range parts {
		if page, err = replacePart(page, name, text); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return os.WriteFile(path, []byte(page), 0o644)
}

// replacePart replaces what stands between a part's two marker comments.
func replacePart(page, name, text string) (string, error) {
	begin, end := "<!-- begin "+name+" -->", "<!-- end "+name+" -->"
	before, rest, _ := strings.Cut(page, begin)
	_, after, found := strings.Cut(rest, end)
	if !found || strings.Count(page, begin) != 1 || strings.Count(page, end) != 1 {
		return "", fmt.Errorf("it needs one %q, and after it one %q", begin, end)
	}
	return before + begin + "\n" + text + end + after, nil
}

// generatedParts has what users decide by on one page, and what only explains it on the other.
func generatedParts(o options, results []result) map[string]map[string]string {
	of := func(section string) []result { return inSection(results, section) }
	image := func(name, text string) string { return fmt.Sprintf("![%s](charts/%s.svg)\n\n", text, name) }
	return map[string]map[string]string{
		"performance.md": {
			"programs": ratioTable("Program", of("programs"), true),
			"c":        image("c", "Throughput of the C queues") + bestTable("Shape", of("c")),
			"inline":   bestTable("C++, one to one", of("inline")),
			"sharing":  ratioTable("Row", of("sharing"), true),
			"messages": ratioTable("Between two processes", of("messages"), false),
			"memory":   figureTable("At capacity 10,000,000", of("memory")),
		},
		"benchmarks.md": {
			"setup":         setup(o),
			"go":            ratioTable("Row", of("go"), true),
			"workloads":     ratioTable("pure.Seq over a channel", of("workloads"), false),
			"spsc":          ratioTable("SPSC over Seq", of("spsc"), false),
			"kinds":         ratioTable("Over Seq", of("kinds"), false),
			"latency":       ratioTable("Ours over a channel's", of("latency"), false),
			"services":      ratioTable("On a file of messages", of("services"), false),
			"floors":        ratioTable("Program: what is left of it", of("floors"), false),
			"mechanisms":    ratioTable("In C, with over without", of("mechanisms"), false),
			"go-mechanisms": ratioTable("In Go, with over without", of("go-mechanisms"), false),
			"release":       ratioTable("Over release 1.1", of("release"), false),
			"mpscq":         image("mpscq", "MPSC and a mutex ring, by capacity"),
		},
	}
}

func inSection(results []result, section string) []result {
	return slices.DeleteFunc(slices.Clone(results), func(r result) bool { return r.section != section })
}

func setup(o options) string {
	return markdown([][]string{
		{"Setup", ""},
		{"Command", fmt.Sprintf("`make bench`: %d rounds of %v", o.rounds, o.length)},
		{"Hardware", hardware()},
		{"Go", fmt.Sprintf("%s %s/%s, GOMAXPROCS %d", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0))},
		{"Go peers", goPeers()},
		{"C and C++", o.compiler},
	})
}

func hardware() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // without it, the count stands alone
	text := fmt.Sprintf("%d cores", runtime.NumCPU())
	fields := map[string]string{}
	for line := range strings.Lines(string(info)) {
		key, value, _ := strings.Cut(line, ":")
		fields[strings.TrimSpace(key)] = strings.TrimSpace(value)
	}
	if name := fields["model name"]; name != "" {
		text += " of " + name
	}
	if family := fields["cpu family"]; family != "" { // a virtual machine may hide the generation from the name
		text += fmt.Sprintf(" (family %s, model %s)", family, fields["model"])
	}
	if strings.Contains(string(info), " hypervisor") {
		text += ", in a virtual machine"
	}
	return text
}

func goPeers() string {
	var peers []string
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range info.Deps {
			if strings.Contains(module.Path, "xsync") || strings.Contains(module.Path, "go-diodes") {
				peers = append(peers, module.Path+" "+module.Version)
			}
		}
	}
	return strings.Join(peers, ", ")
}
