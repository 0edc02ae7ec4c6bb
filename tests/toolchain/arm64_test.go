//go:build offheap_long

package toolchain

import (
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// atomicForms matches each arm64 instruction that is atomic or exclusive, and
// orderedForms those among them that acquire what they load and release what they store.
var (
	atomicForms  = regexp.MustCompile(`^(LDA?X[RP]|STL?X[RP]|LDAP?R|STLR|CAS|SWP|LD(ADD|CLR|EOR|OR|SET))`)
	orderedForms = regexp.MustCompile(`^(LDAX[RP]|STLX[RP]|LDAR|STLR|(CASP?|SWP|LD(ADD|CLR|EOR|OR|SET))AL)`)
)

// mnemonic names an instruction. The disassembler prints "?" for those of ARMv8.1, so
// they are decoded here.
func mnemonic(word uint64, printed string) string {
	ordering := func(acquireBit, releaseBit int) string {
		return "A"[:word>>acquireBit&1] + "L"[:word>>releaseBit&1]
	}
	switch {
	case word&0xbfa07c00 == 0x08207c00:
		return "CASP" + ordering(22, 15)
	case word&0x3fa07c00 == 0x08a07c00:
		return "CAS" + ordering(22, 15)
	case word&0x3f20fc00 == 0x38208000:
		return "SWP" + ordering(23, 22)
	case word&0x3f20fc00 == 0x3820c000:
		return "LDAPR"
	case word&0x3f20cc00 == 0x38200000:
		return []string{"LDADD", "LDCLR", "LDEOR", "LDSET"}[word>>12&3] + ordering(23, 22)
	}
	return printed
}

func TestRelaxedFormsAreRecognised(t *testing.T) {
	for _, name := range []string{mnemonic(0x48227c04, "?"), mnemonic(0xc8a07c41, "?"), mnemonic(0xf8200041, "?"), "LDXP", "STXR", "LDAPR"} {
		require.Regexp(t, atomicForms, name)
		require.NotRegexp(t, orderedForms, name)
	}
}

// An instruction is one of a program's that is atomic.
type instruction struct {
	address        uint64
	form, function string
}

// buildForARM64 returns a program, and the atomic instructions in the library's part of it.
func buildForARM64(t *testing.T, flags ...string) (binary string, atomics []instruction) {
	binary = filepath.Join(t.TempDir(), "consumer")
	// GOFLAGS may turn the debugging information off, and a test reads it.
	goCommand(t, "linux/arm64", slices.Concat([]string{"build", "-gcflags=all=", "-o", binary}, flags, []string{consumer})...)
	var function string
	for _, line := range goCommand(t, "/", "tool", "objdump", "-s", `offheap[./]|^main\.`, binary) {
		fields := strings.Fields(line)
		if name, isHeading := strings.CutPrefix(line, "TEXT "); isHeading {
			function = name
		} else if len(fields) >= 4 { // position, address, encoding, mnemonic
			address, err := strconv.ParseUint(fields[1], 0, 64)
			require.NoError(t, err, line)
			word, err := strconv.ParseUint(fields[2], 16, 32)
			require.NoError(t, err, line)
			if form := mnemonic(word, fields[3]); atomicForms.MatchString(form) {
				atomics = append(atomics, instruction{address, form, function})
			}
		}
	}
	return binary, atomics
}

// An emulator on a strongly ordered host would run a relaxed form without complaint.
func TestARM64UsesOnlyAcquireAndReleaseForms(t *testing.T) {
	_, atomics := buildForARM64(t)
	used := map[string][]string{} // by function
	for _, each := range atomics {
		assert.Regexp(t, orderedForms, each.form, "in %s", each.function)
		used[each.function] = append(used[each.function], each.form)
	}

	// A plain load or store in place of an atomic one would pass the check above.
	for function, forms := range map[string][]string{
		"asm.casLSE":                   {"CASPAL"},
		"asm.casExclusive":             {"LDAXP", "STLXP"},
		"reclaim.(*Guard).protectSlow": {"STLR", "LDAR"},
		"epoch.(*agent).Protect":       {"STLR", "LDAR"},
		"refcount.":                    {"LDAR", "LDADDAL", "CASAL", "LDAXR", "STLXR"},
	} {
		var found []string
		for name, names := range used {
			if strings.Contains(name, module+"/"+function) {
				found = append(found, names...)
			}
		}
		assert.Subset(t, slices.Compact(slices.Sorted(slices.Values(found))), forms, function)
	}
}
