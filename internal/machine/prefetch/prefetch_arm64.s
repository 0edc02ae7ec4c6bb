#include "textflag.h"

// func ForWrite(addresses *Batch)
TEXT ·ForWrite(SB), NOSPLIT, $0-8
	MOVD addresses+0(FP), R0
	MOVD $15, R1

again:
	MOVD (R0)(R1<<3), R2
	PRFM (R2), PSTL1KEEP
	SUBS $1, R1
	BGE  again
	RET

// func Span(first unsafe.Pointer, bytes uintptr)
TEXT ·Span(SB), NOSPLIT, $0-16
	MOVD first+0(FP), R0
	MOVD bytes+8(FP), R1
	PRFM (R0), PLDL1KEEP
	ADD  R1>>1, R0, R2
	PRFM (R2), PLDL1KEEP
	ADD  R1, R0, R2
	SUB  $1, R2
	PRFM (R2), PLDL1KEEP
	RET

// func Lines(first unsafe.Pointer, bytes uintptr)
TEXT ·Lines(SB), NOSPLIT, $0-16
	MOVD first+0(FP), R0
	MOVD bytes+8(FP), R1
	ADD  R0, R1
	AND  $-64, R0

again:
	PRFM (R0), PLDL1KEEP
	ADD  $64, R0
	CMP  R1, R0
	BLO  again
	RET
