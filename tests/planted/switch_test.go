package planted

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path"
	"path/filepath"
	"strings"
)

// A build for each bug would take many minutes, so one build has them all. A function that a bug edits begins with
// the edited copy of its body, which runs if the environment names that bug.
const bugVariable = "OFFHEAP_PLANTED_BUG"

// plantAll returns the text of each file that has a bug or a switch.
func plantAll(table []bug) (map[string]string, error) {
	copies := map[string]map[string]string{} // by file and signature
	added, texts := map[string]string{}, map[string]string{}
	for _, b := range table {
		edited, err := apply(b.edits)
		if err != nil {
			return nil, err
		}
		for file, text := range edited {
			sound, err := parseFile(file)
			if err != nil {
				return nil, err
			}
			buggy, err := parse(file, text)
			if err != nil {
				return nil, err
			}
			if copies[file] == nil {
				copies[file] = map[string]string{}
			}
			for _, f := range buggy.functions {
				switch original, exists := sound.find(f.signature); {
				case !exists:
					added[file] += "\n" + f.signature + f.body + "\n"
				case original.body != f.body:
					copies[file][f.signature] += fmt.Sprintf("if plantedBug == %q { %s%s%s%s }; ", b.name, f.start, f.position, f.body, f.end)
				}
			}
		}
	}
	for file := range copies {
		sound, err := parseFile(file)
		if err != nil {
			return nil, err
		}
		texts[file] = sound.text + added[file]
		for _, f := range sound.functions {
			if switches := copies[file][f.signature]; switches != "" {
				// The sound body gets no block of its own, in which := would shadow a named result.
				texts[file] = strings.Replace(texts[file], f.signature+f.body, f.signature+"{ "+switches+f.position+f.body[1:], 1)
			}
		}
		texts[path.Join(path.Dir(file), "planted_bug.go")] = switchFile(sound.pkg)
	}
	return texts, nil
}

// switchFile returns a file for each package that has a bug.
func switchFile(pkg string) string {
	return fmt.Sprintf(`package %s
import ("os"; "unsafe"; plantedstep "%s/internal/machine/step")
var plantedBug = os.Getenv(%q)
func plantedStoreLight[T any](cell *T, v uint64) { plantedstep.StoreLight((*uint64)(unsafe.Pointer(cell)), v) }
`, pkg, module, bugVariable)
}

type source struct {
	text, pkg string
	functions []function
}

type function struct {
	signature, body string
	position        string // a directive that gives a copy of the body its own line numbers
	start, end      string // what keeps control from running on past a copy, and the copy's labels to itself
}

func parseFile(file string) (source, error) {
	text, err := read(file)
	if err != nil {
		return source{}, err
	}
	return parse(file, text)
}

func read(file string) (string, error) {
	content, err := os.ReadFile(filepath.Join(root, file))
	return strings.ReplaceAll(string(content), "\r\n", "\n"), err
}

func parse(file, text string) (source, error) {
	positions := token.NewFileSet()
	tree, err := parser.ParseFile(positions, file, text, parser.SkipObjectResolution)
	if err != nil {
		return source{}, err
	}
	s := source{text: text, pkg: tree.Name.Name}
	for _, declaration := range tree.Decls {
		if d, ok := declaration.(*ast.FuncDecl); ok && d.Body != nil {
			start, open, end := positions.Position(d.Pos()), positions.Position(d.Body.Pos()), positions.Position(d.End())
			f := function{text[start.Offset:open.Offset], text[open.Offset:end.Offset], fmt.Sprintf("/*line :%d:1*/", open.Line), "", ""}
			namesResults := d.Type.Results != nil && len(d.Type.Results.List[0].Names) > 0
			for n := range ast.Preorder(d.Body) {
				_, isLabel := n.(*ast.LabeledStmt)
				if _, isDefer := n.(*ast.DeferStmt); isLabel || isDefer && namesResults { // what is deferred may set a result
					f.start, f.end = "func() ", "()"
				}
			}
			if results := d.Type.Results; results == nil {
				f.end += "; return"
			} else if f.start != "" {
				f.start = "return func() " + text[positions.Position(results.Pos()).Offset:open.Offset]
			}
			s.functions = append(s.functions, f)
		}
	}
	return s, nil
}

func (s source) find(signature string) (function, bool) {
	for _, f := range s.functions {
		if f.signature == signature {
			return f, true
		}
	}
	return function{}, false
}
