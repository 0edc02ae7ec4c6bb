package planted

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"strings"
)

// This file has the four ways to weaken a function: drop a fence, make an atomic store light, drop a second look, and
// swap two neighbouring statements that both use shared memory.

type accessKind uint8

const (
	loads accessKind = 1 << iota
	stores
)

// The functions that are shared accesses by themselves. Statistics, and plain writes to what is still private, are not.
var (
	loading = regexp.MustCompile(`(tagged\.\w+\)|atomic\.\w+(\[T\])?\)|step\.Pointer\[T\]\)|/step|sync/atomic)\.(Load\w*|Peek)$|reclaim\.Protector\)`)
	storing = regexp.MustCompile(`(tagged\.\w+\)|atomic\.\w+(\[T\])?\)|step\.Pointer\[T\]\)|/step|/asm|sync/atomic)\.(Store|Swap|Add|CompareAndSwap|HeavyFence|And|Or)\w*$` +
		`|step\.(Mutex|Signal|Event)\)|reclaim\.(Agent|LinkCounter)\)|/vm\.(Release|Decommit|Reuse)$`)
	atomicStore = regexp.MustCompile(`(tagged\.(Counter|Cell)\)|/step)\.Store$`)
)

// A mutation replaces a stretch of a function.
type mutation struct {
	description string
	from, to    token.Pos
	replacement string
}

type mutator struct {
	*loader
	info      *types.Info
	text      string
	mutations []mutation
}

func (m *mutator) source(n ast.Node) string { return m.textOf(m.text, n) }

// brief returns the beginning of some code, for a name.
func (m *mutator) brief(n ast.Node) string {
	const most = 48
	line, _, _ := strings.Cut(m.source(n), "\n")
	line, _, _ = strings.Cut(line, " //")
	return "`" + strings.TrimRight(line[:min(len(line), most)], " {") + "`"
}

func (m *mutator) add(description string, first, last ast.Node, replacement string) {
	m.mutations = append(m.mutations, mutation{description, first.Pos(), last.End(), replacement})
}

// callee returns the full name of the function that a call names, or nothing.
func (m *mutator) callee(call *ast.CallExpr) string {
	named := ast.Unparen(call.Fun)
	if instance, ok := named.(*ast.IndexExpr); ok {
		named = instance.X
	}
	if selector, ok := named.(*ast.SelectorExpr); ok {
		named = selector.Sel
	}
	if name, ok := named.(*ast.Ident); ok {
		if f, ok := m.info.Uses[name].(*types.Func); ok {
			return f.Origin().FullName()
		}
	}
	return ""
}

func (m *mutator) accessesOf(n ast.Node) (kind accessKind) {
	for inner := range ast.Preorder(n) {
		if call, ok := inner.(*ast.CallExpr); ok {
			switch name := m.callee(call); {
			case loading.MatchString(name):
				kind |= loads
			case storing.MatchString(name):
				kind |= stores
			default:
				kind |= m.accessors[name]
			}
		}
	}
	return kind
}

func (m *mutator) mutationsOf(f *ast.FuncDecl) []mutation {
	looks := map[string]bool{} // the calls so far that use shared memory
	for n := range ast.Preorder(f.Body) {
		switch n := n.(type) {
		case *ast.CallExpr:
			m.weakenCall(n)
			looks[m.source(n)] = m.accessesOf(n) != 0
		case *ast.BinaryExpr:
			m.dropComparison(n)
		case *ast.IfStmt:
			m.dropRepeatedLook(n, looks)
		case *ast.BlockStmt:
			m.swapNeighbours(n.List)
		case *ast.CaseClause:
			m.swapNeighbours(n.Body)
		}
	}
	return m.mutations
}

func (m *mutator) weakenCall(call *ast.CallExpr) {
	switch name := m.callee(call); {
	case strings.HasSuffix(name, "/asm.HeavyFence"):
		m.add("no fence", call, call, "_ = 0")
	case !atomicStore.MatchString(name):
	case strings.HasSuffix(name, "/step.Store"):
		m.add("light "+m.brief(call), call.Fun, call.Fun, "step.StoreLight")
	default:
		cell := call.Fun.(*ast.SelectorExpr).X
		address := m.source(cell)
		if _, isPointer := m.info.TypeOf(cell).(*types.Pointer); !isPointer {
			address = "&" + address
		}
		m.add("light "+m.brief(call), call, call, fmt.Sprintf("plantedStoreLight(%s, uint64(%s))", address, m.source(call.Args[0])))
	}
}

// dropComparison takes a fresh load to equal the variable that it is compared with.
func (m *mutator) dropComparison(e *ast.BinaryExpr) {
	if e.Op != token.EQL && e.Op != token.NEQ || m.accessesOf(e) != loads || m.accessesOf(e.X) == m.accessesOf(e.Y) {
		return
	}
	for _, side := range []ast.Expr{e.X, e.Y} {
		if t := m.info.Types[side]; t.Value != nil || t.IsNil() {
			return
		}
	}
	m.add("no look "+m.brief(e), e, e, fmt.Sprintf("(%t || false && %s)", e.Op == token.EQL, m.source(e)))
}

// dropRepeatedLook takes a condition that repeats an earlier call of the function to be false.
func (m *mutator) dropRepeatedLook(s *ast.IfStmt, looks map[string]bool) {
	for n := range ast.Preorder(s.Cond) {
		if e, ok := n.(*ast.BinaryExpr); ok {
			before := len(m.mutations)
			if m.dropComparison(e); len(m.mutations) > before { // that rule comes to it
				m.mutations = m.mutations[:before]
				return
			}
		}
		if call, ok := n.(*ast.CallExpr); ok && looks[m.source(call)] && m.accessesOf(call) == loads {
			m.add("no second "+m.brief(s.Cond), s.Cond, s.Cond, "false && ("+m.source(s.Cond)+")")
			return
		}
	}
}

// swapNeighbours swaps each statement that uses shared memory with the next that does. The statements between them go
// with the one or the other.
func (m *mutator) swapNeighbours(list []ast.Stmt) {
	previous := -1
	for i, s := range list {
		if _, isCase := s.(*ast.CaseClause); isCase || m.accessesOf(s) == 0 {
			continue
		}
		description := func() string { return "swap " + m.brief(list[previous]) + " and " + m.brief(s) }
		if previous >= 0 && !m.swap(description(), list[previous:i], list[i:i+1]) {
			m.swap(description(), list[previous:previous+1], list[previous+1:i+1])
		}
		previous = i
	}
}

// swap reports false for two parts of which one computes what the other needs, or decides whether the other runs. No
// processor and no compiler would swap those.
func (m *mutator) swap(description string, first, second []ast.Stmt) bool {
	block := func(list []ast.Stmt) *ast.BlockStmt {
		return &ast.BlockStmt{Lbrace: list[0].Pos(), List: list, Rbrace: list[len(list)-1].End() - 1}
	}
	a, b, last := block(first), block(second), second[len(second)-1]
	if _, isDeferred := last.(*ast.DeferStmt); isDeferred || leaves(a, false) || m.feeds(a, b) || m.feeds(b, a) {
		return false
	}
	swapped := m.source(b) + "; " + m.source(a)
	if leaves(b, false) { // the first must run in any case
		swapped = fmt.Sprintf("plantedOwed := true; plantedPay := func() { if plantedOwed { plantedOwed = false; %s } }; defer plantedPay(); %s", m.source(a), m.source(b))
		if _, returns := last.(*ast.ReturnStmt); !returns {
			swapped += "; plantedPay()"
		}
	}
	m.add(description, a, b, swapped)
	return true
}

// leaves reports whether some code may return, defer, or jump out of itself.
func leaves(code ast.Node, isLoopBody bool) (found bool) {
	ast.Inspect(code, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.ForStmt:
			found = found || leaves(n.Body, true)
		case *ast.RangeStmt:
			found = found || leaves(n.Body, true)
		case *ast.BranchStmt:
			found = found || !isLoopBody || n.Label != nil
		case *ast.ReturnStmt, *ast.DeferStmt:
			found = true
		case *ast.FuncLit:
		default:
			return true
		}
		return false
	})
	return found
}

// feeds reports whether one statement assigns a variable or a field that another mentions.
func (m *mutator) feeds(from, to ast.Stmt) bool {
	assigned := map[types.Object]bool{}
	for n := range ast.Preorder(from) {
		var targets []ast.Expr
		switch n := n.(type) {
		case *ast.AssignStmt:
			targets = n.Lhs
		case *ast.IncDecStmt:
			targets = []ast.Expr{n.X}
		}
		for _, target := range targets {
			if selector, ok := target.(*ast.SelectorExpr); ok {
				target = selector.Sel
			}
			if name, ok := target.(*ast.Ident); ok && name.Name != "_" {
				assigned[m.info.ObjectOf(name)] = true
			}
		}
	}
	for n := range ast.Preorder(to) {
		if name, ok := n.(*ast.Ident); ok && assigned[m.info.Uses[name]] {
			return true
		}
	}
	return false
}
