package reclaim

// AdvanceQuarantine returns the bytes of pages that are left afterwards.
func (g *Guard) AdvanceQuarantine(patient bool) int {
	g.advanceQuarantine(patient, patient)
	return g.slab.Bytes()
}
