//go:build offheap_long

package toolchain

import (
	"debug/dwarf"
	"debug/elf"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// plainOnAMD64 lists the functions that read or write a shared word with a plain instruction on amd64, whose
// processors keep those in order. On arm64 each needs the form that is given here. Otherwise an optimistic read
// could be over only after its version had been checked, and return a torn entry.
var plainOnAMD64 = map[string]string{
	"internal/structure/hashtable.readPair":  "LDAR",
	"internal/structure/hashtable.writePair": "STLR",
	"internal/machine/step.LoadAfter":        "LDAR",
	"internal/machine/step.Fixed":            "LDAR",
	"internal/machine/step.Publish":          "STLR",
	"internal/machine/step.Init":             "STLR",
	"internal/machine/step.StoreLight":       "STLR",
	"asm.StoreLight":                         "STLR",
}

// unorderedOnARM64 returns those functions of which some copy, inlined or not, lacks its form.
func unorderedOnARM64(t *testing.T, flags ...string) []string {
	binary, atomics := buildForARM64(t, flags...)
	unordered, missing := map[string]bool{}, maps.Clone(plainOnAMD64)
	forEachCopy(t, binary, func(name string, ranges [][2]uint64) {
		form, listed := plainOnAMD64[name]
		if !listed {
			return
		}
		delete(missing, name)
		if !slices.ContainsFunc(atomics, func(each instruction) bool {
			return each.form == form && slices.ContainsFunc(ranges, func(r [2]uint64) bool { return r[0] <= each.address && each.address < r[1] })
		}) {
			unordered[name] = true
		}
	})
	require.Empty(t, missing, "functions that are not in the program")
	return slices.Sorted(maps.Keys(unordered))
}

// forEachCopy reads the program's debugging information, since the disassembler names only the innermost of the
// functions that are inlined at an instruction.
func forEachCopy(t *testing.T, binary string, visit func(function string, ranges [][2]uint64)) {
	file, err := elf.Open(binary)
	require.NoError(t, err)
	defer file.Close()
	data, err := file.DWARF()
	require.NoError(t, err)
	for entries, origins := data.Reader(), data.Reader(); ; {
		entry, err := entries.Next()
		require.NoError(t, err)
		if entry == nil {
			return
		}
		if entry.Tag != dwarf.TagSubprogram && entry.Tag != dwarf.TagInlinedSubroutine {
			continue
		}
		ranges, err := data.Ranges(entry)
		require.NoError(t, err)
		if origin, isCopy := entry.Val(dwarf.AttrAbstractOrigin).(dwarf.Offset); isCopy {
			origins.Seek(origin)
			entry, err = origins.Next()
			require.NoError(t, err)
		}
		if name, _ := entry.Val(dwarf.AttrName).(string); len(ranges) > 0 {
			visit(decoration.ReplaceAllString(name, ""), ranges)
		}
	}
}

func TestARM64OrdersWhatAMD64CopiesPlainly(t *testing.T) {
	assert.Empty(t, unorderedOnARM64(t))
}

func TestAPlainCopyOnARM64IsNoticed(t *testing.T) {
	source, err := filepath.Abs("../../internal/structure/hashtable/packed_bucket.go")
	require.NoError(t, err)
	text, err := os.ReadFile(source)
	require.NoError(t, err)
	edited, overlay := filepath.Join(t.TempDir(), "edited.go"), filepath.Join(t.TempDir(), "overlay.json")
	require.NoError(t, os.WriteFile(edited, []byte(strings.ReplaceAll(string(text), "step.PlainStores && ", "")), 0o666))
	description, err := json.Marshal(map[string]map[string]string{"Replace": {source: edited}})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(overlay, description, 0o666))
	assert.Equal(t, []string{"internal/structure/hashtable.readPair", "internal/structure/hashtable.writePair"}, unorderedOnARM64(t, "-overlay", overlay))
}
