package check

import (
	"html"
	"io"
	"strings"
	"time"

	"github.com/anishathalye/porcupine"
)

const pageKey = `<p>The calls that returned, with the longest legal order of them. Client 0 works alone, before and after the others;
1 is thread A, 2 is B, and so on. An LP is the instant at which a call takes effect in that order.</p>`

// WriteHTML writes porcupine's view of the history, and under it a report in plain text.
func (h History) WriteHTML(w io.Writer, report string) error {
	var page strings.Builder
	_, info := porcupine.CheckOperationsVerbose(model, h.operations(), 5*time.Second)
	if err := porcupine.Visualize(model, info, &page); err != nil {
		return err
	}
	heading, story, _ := strings.Cut(html.EscapeString(report), "\n")
	added := pageKey + "<h2>" + heading + "</h2><pre>" + story + "</pre></body>"
	_, err := io.WriteString(w, strings.Replace(page.String(), "</body>", added, 1))
	return err
}
