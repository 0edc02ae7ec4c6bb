package catalog_test

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/lab/catalog"
)

var update = flag.Bool("update", false, "rewrite the tables in docs/algorithms.md")

const (
	algorithmsPage = "../../docs/algorithms.md"
	regenerate     = "go test ./lab/catalog -run TestAlgorithmsPage -update"
	marker         = "<!-- The rest is generated from the catalogue: " + regenerate + " -->\n"
)

func TestAlgorithmsPage(t *testing.T) {
	content, err := os.ReadFile(algorithmsPage)
	require.NoError(t, err)
	page := strings.ReplaceAll(string(content), "\r\n", "\n")
	introduction, tables, found := strings.Cut(page, marker)
	require.True(t, found, "%s has lost the line %q", algorithmsPage, marker)
	if *update {
		require.NoError(t, os.WriteFile(algorithmsPage, []byte(introduction+marker+algorithmTables()), 0o666))
		return
	}
	require.Equal(t, algorithmTables(), tables, "docs/algorithms.md is stale; run: %s", regenerate)
}

func algorithmTables() string {
	var page strings.Builder
	for _, title := range []string{"Containers", "Classics"} {
		fmt.Fprintf(&page, "\n## %s\n\n| name | algorithm | kind | progress | schemes | pins chains |\n|---|---|---|---|---|---|\n", title)
		for _, s := range catalog.Structures() {
			if s.Classic == (title == "Classics") {
				fmt.Fprintf(&page, "| `%s` | %s | %s | %s | %s | %s |\n", s.Name, s.Summary, s.Kind, s.Progress, schemesOf(s), pinsChains(s))
			}
		}
	}
	page.WriteString("\n## Schemes\n\n| name | scheme | bounded under a stall |\n|---|---|---|\n")
	for _, s := range catalog.Schemes() {
		bounded := yesOrNo(s.Bounded)
		if s.Broken {
			bounded = "broken on purpose"
		}
		if s.Classic {
			s.Summary = "classic: " + s.Summary
		}
		fmt.Fprintf(&page, "| `%s` | %s | %s |\n", s.Name, s.Summary, bounded)
	}
	return page.String()
}

func schemesOf(s catalog.Structure) string {
	if s.NoScheme {
		return "none needed"
	}
	var names []string
	schemes := catalog.AllSoundSchemes()
	for _, pair := range catalog.Pairs([]catalog.Structure{s}, schemes) {
		names = append(names, pair.Scheme.Name)
	}
	if len(names) == len(schemes) {
		return "any"
	}
	return strings.Join(names, ", ")
}

func yesOrNo(yes bool) string {
	if yes {
		return "yes"
	}
	return "no"
}

func pinsChains(s catalog.Structure) string {
	if s.SkipsChains {
		return "not under refcount-deferred"
	}
	if s.PinsChains && strings.Contains(schemesOf(s), "hp++") {
		return "not under hp++"
	}
	return yesOrNo(s.PinsChains)
}
