package lab

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestProcessorsThatDoNotKnowTheirNameGetOne(t *testing.T) {
	for cpuinfo, want := range map[string]string{
		"processor\t: 0\nCPU implementer\t: 0x41\nCPU part\t: 0xd0c\n\nprocessor\t: 1\nCPU implementer\t: 0x41\nCPU part\t: 0xd03\n": "Arm Neoverse N1",
		"CPU implementer\t: 0x61\nCPU part\t: 0x022\n": "Apple, part 0x022",
		"CPU implementer\t: 0x7f\nCPU part\t: 0xd0c\n": "Arm implementer 0x7f, part 0xd0c",
		"hart\t\t: 1\nuarch\t\t: sifive,u74-mc\n":      "sifive,u74-mc",
		"": "",
	} {
		assert.Equal(t, want, nameInCPUInfo(cpuinfo))
	}
}
