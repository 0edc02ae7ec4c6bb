package lab

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/klauspost/cpuid/v2"
)

// processorName asks the processor itself. An Arm processor does not know its name, so on Linux that comes from
// the numbers which the kernel lists.
func processorName() string {
	if name := strings.TrimSpace(cpuid.CPU.BrandName); name != "" {
		return name
	}
	cpuinfo, _ := os.ReadFile("/proc/cpuinfo") // other systems have none
	return cmp.Or(nameInCPUInfo(string(cpuinfo)), runtime.GOARCH+" processor")
}

// The numbers are the implementer and part fields of Arm's register MIDR_EL1.
var (
	armImplementers = map[string]string{
		"0x41": "Arm", "0x42": "Broadcom", "0x43": "Cavium", "0x46": "Fujitsu", "0x48": "HiSilicon",
		"0x4e": "Nvidia", "0x51": "Qualcomm", "0x61": "Apple", "0xc0": "Ampere",
	}
	armParts = map[string]string{
		"0xd03": "Cortex-A53", "0xd05": "Cortex-A55", "0xd07": "Cortex-A57", "0xd08": "Cortex-A72", "0xd0b": "Cortex-A76",
		"0xd0c": "Neoverse N1", "0xd40": "Neoverse V1", "0xd49": "Neoverse N2", "0xd4f": "Neoverse V2",
	}
)

// nameInCPUInfo describes the first processor in the text of /proc/cpuinfo, or returns nothing.
func nameInCPUInfo(text string) string {
	fields := map[string]string{}
	for line := range strings.Lines(text) {
		key, value, _ := strings.Cut(line, ":")
		key = strings.TrimSpace(key)
		fields[key] = cmp.Or(fields[key], strings.TrimSpace(value))
	}
	implementer, part := fields["CPU implementer"], fields["CPU part"]
	switch maker := armImplementers[implementer]; {
	case implementer == "":
		return cmp.Or(fields["model name"], fields["cpu"], fields["uarch"])
	case maker == "Arm" && armParts[part] != "":
		return "Arm " + armParts[part]
	default:
		return fmt.Sprintf("%s, part %s", cmp.Or(maker, "Arm implementer "+implementer), part)
	}
}
