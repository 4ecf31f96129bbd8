//go:build !ringq_explore && !race && !purego

#include "textflag.h"

// PREFETCHW 256(AX), for which Go's assembler has no name.
#define PREFETCHW_AHEAD_OF_AX BYTE $0x0f; BYTE $0x0d; BYTE $0x80; LONG $256

TEXT ·StoreRelease(SB), NOSPLIT, $0-16
	MOVQ word+0(FP), AX
	MOVQ value+8(FP), BX
	MOVQ BX, (AX)
	RET

TEXT ·Publish(SB), NOSPLIT, $0-16
	MOVQ word+0(FP), AX
	MOVQ value+8(FP), BX
	MOVQ BX, (AX)
	PREFETCHW_AHEAD_OF_AX
	RET

TEXT ·LookAhead(SB), NOSPLIT, $0-8
	MOVQ slot+0(FP), AX
	PREFETCHW_AHEAD_OF_AX
	RET

TEXT ·StoreRelease32(SB), NOSPLIT, $0-12
	MOVQ word+0(FP), AX
	MOVL value+8(FP), BX
	MOVL BX, (AX)
	RET

TEXT ·PublishRun(SB), NOSPLIT, $0-40
	MOVQ word+0(FP), AX
	MOVQ stride+8(FP), SI
	MOVQ n+16(FP), CX
	MOVQ value+24(FP), BX
	MOVQ step+32(FP), DX

next:
	MOVQ BX, (AX)
	PREFETCHW_AHEAD_OF_AX
	ADDQ SI, AX
	ADDQ DX, BX
	DECQ CX
	JGT  next
	RET
