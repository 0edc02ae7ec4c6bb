package planted

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
)

// This file finds the edits that weaken the library, by the rules of mutations_test.go.

const module = "github.com/offheap/offheap"

// weakenedPackages come after those that they import.
var weakenedPackages = []string{
	"internal/percpu", "internal/memory", "reclaim", "internal/hazards", "refcount", "hazard", "epoch",
	"internal/structure/bound", "internal/structure/hashtable", "queue", "cache",
}

// checkingFiles hold the debug build's checks, which are no part of an algorithm.
var checkingFiles = []string{"internal/memory/debug.go", "reclaim/rules.go", "reclaim/rules_links.go", "reclaim/rules_protect.go",
	"reclaim/rules_retire.go", "reclaim/rules_shapes.go"}

// A mutant is one mechanical edit.
type mutant struct {
	bug
	file                string
	line                int
	firstLine, lastLine int // of its function
}

// A typedPackage is the source of one package, as the explorer's build has it.
type typedPackage struct {
	dir   string
	names []string // of its files, from the root
	texts []string
	trees []*ast.File
	info  *types.Info
}

type loader struct {
	positions *token.FileSet
	importer  types.Importer
	files     map[string][]string // by import path
	// accessors has the full name of each function that reads or writes shared memory, by itself or through others.
	accessors map[string]accessKind
}

func newLoader() (*loader, error) {
	list := exec.Command("go", "list", "-tags=offheap_sim", "-export", "-deps", "-json=ImportPath,Export,GoFiles", "./queue", "./cache", "./refcount", "./epoch")
	list.Dir, list.Stderr = root, os.Stderr
	output, err := list.Output()
	if err != nil {
		return nil, err
	}
	l, exports := &loader{positions: token.NewFileSet(), files: map[string][]string{}, accessors: map[string]accessKind{}}, map[string]string{}
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p struct {
			ImportPath, Export string
			GoFiles            []string
		}
		if err := decoder.Decode(&p); err != nil {
			return nil, err
		}
		exports[p.ImportPath], l.files[p.ImportPath] = p.Export, p.GoFiles
	}
	l.importer = importer.ForCompiler(l.positions, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	return l, nil
}

func (l *loader) load(dir string) (*typedPackage, error) {
	p := &typedPackage{dir: dir, info: &types.Info{
		Uses: map[*ast.Ident]types.Object{}, Defs: map[*ast.Ident]types.Object{}, Types: map[ast.Expr]types.TypeAndValue{},
	}}
	for _, name := range l.files[path.Join(module, dir)] {
		text, err := read(path.Join(dir, name))
		if err != nil {
			return nil, err
		}
		tree, err := parser.ParseFile(l.positions, name, text, parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		p.names, p.texts, p.trees = append(p.names, path.Join(dir, name)), append(p.texts, text), append(p.trees, tree)
	}
	_, err := (&types.Config{Importer: l.importer}).Check(path.Join(module, dir), l.positions, p.trees, p.info)
	return p, err
}

// compiles reports whether a package still does with another text for one file. What is left unused does not count,
// since the original body stays beside the edited one.
func (l *loader) compiles(p *typedPackage, file int, text string) bool {
	helpers, err := parser.ParseFile(l.positions, "", switchFile(p.trees[file].Name.Name), 0)
	tree, otherErr := parser.ParseFile(l.positions, "", text, parser.SkipObjectResolution)
	if err != nil || otherErr != nil {
		return false
	}
	trees, ok := append(slices.Clone(p.trees), helpers), true
	trees[file] = tree
	config := types.Config{Importer: l.importer, Error: func(err error) { ok = ok && strings.Contains(err.Error(), "imported and not used") }}
	config.Check(path.Join(module, p.dir), l.positions, trees, nil)
	return ok
}

// findMutants returns every edit that compiles.
func findMutants() (mutants []mutant, err error) {
	l, err := newLoader()
	if err != nil {
		return nil, err
	}
	seen := map[string]int{}
	for _, dir := range weakenedPackages {
		p, err := l.load(dir)
		if err != nil {
			return nil, err
		}
		l.findAccessors(p)
		for file, f := range p.functions {
			text, original := p.texts[file], l.textOf(p.texts[file], f)
			for _, m := range (&mutator{loader: l, info: p.info, text: text}).mutationsOf(f) {
				offset := func(at token.Pos) int { return l.positions.Position(at).Offset - l.positions.Position(f.Pos()).Offset }
				edited := original[:offset(m.from)] + m.replacement + original[offset(m.to):]
				if !l.compiles(p, file, strings.Replace(text, original, edited, 1)) {
					continue
				}
				name := fmt.Sprintf("%s %s: %s", p.names[file], f.Name.Name, m.description)
				if seen[name]++; seen[name] > 1 {
					name += fmt.Sprintf(" (%d)", seen[name])
				}
				line := func(at token.Pos) int { return l.positions.Position(at).Line }
				mutants = append(mutants, mutant{bug{name: name, edits: []edit{{p.names[file], original, edited}}}, p.names[file], line(m.from), line(f.Pos()), line(f.End())})
			}
		}
	}
	return mutants, nil
}

// functions yields each function that has a body, with the number of its file.
func (p *typedPackage) functions(yield func(int, *ast.FuncDecl) bool) {
	for file, tree := range p.trees {
		for _, declaration := range tree.Decls {
			if f, ok := declaration.(*ast.FuncDecl); ok && f.Body != nil && !slices.Contains(checkingFiles, p.names[file]) && !yield(file, f) {
				return
			}
		}
	}
}

func (l *loader) textOf(file string, n ast.Node) string {
	return file[l.positions.Position(n.Pos()).Offset:l.positions.Position(n.End()).Offset]
}

func (l *loader) findAccessors(p *typedPackage) {
	for changed := true; changed; {
		changed = false
		for _, f := range p.functions {
			name, kind := p.info.Defs[f.Name].(*types.Func).FullName(), (&mutator{loader: l, info: p.info}).accessesOf(f.Body)
			changed, l.accessors[name] = changed || kind != l.accessors[name], kind
		}
	}
}
