#include "textflag.h"

// func ForWrite(addresses *Batch)
TEXT ·ForWrite(SB), NOSPLIT, $0-8
	MOVQ addresses+0(FP), SI
	MOVQ $15, CX

again:
	MOVQ (SI)(CX*8), AX
	BYTE $0x0f; BYTE $0x0d; BYTE $0x08 // PREFETCHW (AX), which Go cannot spell
	DECQ CX
	JGE  again
	RET

// func Span(first unsafe.Pointer, bytes uintptr)
TEXT ·Span(SB), NOSPLIT, $0-16
	MOVQ       first+0(FP), SI
	MOVQ       bytes+8(FP), CX
	PREFETCHT0 (SI)
	PREFETCHT0 -1(SI)(CX*1)
	SHRQ       $1, CX
	PREFETCHT0 (SI)(CX*1)
	RET

// func Lines(first unsafe.Pointer, bytes uintptr)
TEXT ·Lines(SB), NOSPLIT, $0-16
	MOVQ first+0(FP), SI
	MOVQ bytes+8(FP), CX
	ADDQ SI, CX
	ANDQ $-64, SI

again:
	PREFETCHT0 (SI)
	ADDQ       $64, SI
	CMPQ       SI, CX
	JCS        again
	RET
