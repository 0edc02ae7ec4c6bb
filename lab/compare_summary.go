package lab

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/render"
)

// summary is the short form of a comparison. With the default settings it fits 50 lines of 100 columns.
func (r *Report) summary() string {
	if r.Experiment != "" || len(r.Results) == 0 {
		return r.String()
	}
	var text strings.Builder
	paragraph := func(sentences ...string) {
		for _, sentence := range sentences {
			text.WriteString(render.Wrap(sentence) + "\n")
		}
	}
	rounds, _ := r.completedRounds()
	paragraph(r.Machine.describe())
	for _, fact := range workloadFacts(r.Results) {
		paragraph(fact.Value)
	}
	paragraph("Times are medians of " + rounds + ". Use --format table for their ranges, and for latencies.")
	setting := settingIn(r.Results)
	for _, group := range groupsOf(r.Results, setting) {
		table := overview("Time for an operation, and peak garbage, with "+setting(group[0]), group, Result.briefTime, Result.briefGarbage)
		text.WriteString("\n" + table.String())
	}
	if closing := append(conclusions(lastSettings(r.Results, setting), setting), r.caveats()...); len(closing) > 0 {
		text.WriteString("\n")
		paragraph(closing...)
	}
	return text.String()
}

// conclusions says what the figures of each structure's last workload come to.
func conclusions(last []Result, setting func(Result) string) []string {
	sentences := slices.Concat(timeSentences(last), garbageSentences(last))
	if len(sentences) > 0 {
		sentences[0] = "With " + commonSetting(last, setting) + ", " + sentences[0]
	}
	return sentences
}

func briefBytes(n int64) string {
	if n < 1000 {
		return fmt.Sprint(n, "B")
	}
	return render.Brief(float64(n), "B", "kB", "MB", "GB")
}

// overview has a row for each structure, and a column for each scheme. A cell has one figure, and perhaps a second.
func overview(title string, results []Result, first, second func(Result) string) render.Table {
	table := render.Table{Title: title, Header: []string{"structure"}, Labels: 1, Blocks: make([][][]string, 1)}
	takesScheme := func(r Result) bool { return r.Scheme != catalog.None().Name }
	columns := groupsOf(resultsWhere(results, takesScheme), Result.scheme)
	if len(columns) == 0 && len(results) > 0 {
		columns = [][]Result{results}
	}
	widths := make([]int, len(columns)) // of the second figures, so that the first line up too
	for i, ofScheme := range columns {
		table.Header = append(table.Header, ofScheme[0].Scheme)
		for _, r := range ofScheme {
			widths[i] = max(widths[i], len(second(r)))
		}
	}
	for _, group := range groupsOf(results, Result.structure) {
		row := append([]string{group[0].Structure}, slices.Repeat([]string{"-"}, len(columns))...)
		for _, r := range group {
			i := slices.Index(table.Header[1:], r.Scheme)
			if i < 0 {
				row = []string{r.Structure, first(r) + ", with no scheme"}
				break
			}
			row[1+i] = strings.TrimRight(fmt.Sprintf("%s %*s", first(r), widths[i], second(r)), " ")
		}
		table.Blocks[0] = append(table.Blocks[0], row)
	}
	return table
}

func (r Result) briefTime() string {
	if !r.timed() {
		return "blocked"
	}
	return render.Brief(r.timePerOp(1e9).Median, "ns", "µs", "ms", "s")
}

func (r Result) briefGarbage() string {
	return onlyIf(r.hasGarbageFigure(), onlyIf(r.hasUnfinishedPeak(), "+")+briefBytes(r.PeakGarbageBytes))
}

// timeSentences has one for each scheme, and takes one workload for each structure.
func timeSentences(results []Result) (sentences []string) {
	b, ok := baselineOf(results)
	if !ok {
		return nil
	}
	times := func(x float64) string { return render.Brief(x, "x") }
	for _, sorted := range b.byScheme(results) {
		least, most, cost := sorted[0], sorted[len(sorted)-1], b.across(sorted)
		sentence := fmt.Sprintf("%s takes %s the time of %s", least.Scheme, times(cost.Median), b.name)
		if len(sorted) > 1 {
			sentence += fmt.Sprintf(", from %s (%s) to %s (%s).", times(cost.Low), least.Structure, times(cost.High), most.Structure)
		} else {
			sentence += " (" + least.Structure + ")."
		}
		sentences = append(sentences, sentence)
	}
	if bypassing := namesOf(resultsWhere(results, func(r Result) bool { return r.BypassesScheme }), Result.structure); bypassing != "" && b.leavesOutBypassing(results) {
		sentences = append(sentences, "These are medians over the structures, without "+bypassing+", whose reads protect no node.")
	}
	return sentences
}

func garbageSentences(results []Result) (sentences []string) {
	var peaks []Result // each scheme's highest
	for _, group := range groupsOf(resultsWhere(results, func(r Result) bool { return r.timed() && r.hasGarbageFigure() && r.Scheme != catalog.None().Name }), Result.scheme) {
		peaks = append(peaks, slices.MaxFunc(group, lessGarbage))
	}
	if slices.SortStableFunc(peaks, lessGarbage); len(peaks) > 1 && lessGarbage(peaks[0], peaks[len(peaks)-1]) < 0 {
		least, most := peaks[0], peaks[len(peaks)-1]
		sentences = append(sentences, fmt.Sprintf("The highest peak of garbage goes from %s under %s to %s under %s (%s).",
			least.briefGarbage(), least.Scheme, most.briefGarbage(), most.Scheme, most.Structure))
	}
	if leaking := namesOf(resultsWhere(results, Result.leaks), Result.scheme); leaking != "" {
		sentences = append(sentences, leaking+" never frees. Each of its new nodes is cold, so a scheme that reuses them can be faster.")
	}
	return sentences
}

func lessGarbage(a, b Result) int { return cmp.Compare(a.PeakGarbageBytes, b.PeakGarbageBytes) }
