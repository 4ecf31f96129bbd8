//go:build !ringq_explore && !race && !purego

#include "go_asm.h"
#include "textflag.h"

// PREFETCHW (AX), for which Go's assembler has no name.
#define PREFETCHW_AX BYTE $0x0f; BYTE $0x0d; BYTE $0x08

TEXT ·StoreRelease(SB), NOSPLIT, $0-16
	MOVQ word+0(FP), AX
	MOVQ value+8(FP), BX
	MOVQ BX, (AX)
	RET

TEXT ·StoreRelease32(SB), NOSPLIT, $0-12
	MOVQ word+0(FP), AX
	MOVL value+8(FP), BX
	MOVL BX, (AX)
	RET

TEXT ·HandOn(SB), NOSPLIT, $0-24
	MOVQ word+0(FP), AX
	MOVQ value+8(FP), BX
	MOVQ BX, (AX)
	ADDQ ahead+16(FP), AX
	PREFETCHW_AX
	RET

TEXT ·HandOnRun(SB), NOSPLIT, $0-48
	MOVQ word+0(FP), DI
	MOVQ stride+8(FP), SI
	MOVQ n+16(FP), CX
	MOVQ value+24(FP), BX
	MOVQ step+32(FP), DX
	MOVQ ahead+40(FP), R8

next:
	MOVQ BX, (DI)
	LEAQ (DI)(R8*1), AX
	PREFETCHW_AX
	ADDQ SI, DI
	ADDQ DX, BX
	DECQ CX
	JGT  next
	RET

TEXT ·Prefetch(SB), NOSPLIT, $0-16
	MOVQ place+0(FP), AX
	ADDQ ahead+8(FP), AX
	PREFETCHW_AX
	RET

TEXT ·MoveUnfenced(SB), NOSPLIT, $0-41
	MOVQ ahead+32(FP), AX
	PREFETCHW_AX
	MOVQ guard+0(FP), DI
	MOVQ note+16(FP), BX
	MOVQ BX, Guard_Note(DI)
	CMPQ Guard_Word(DI), $const_Unfenced
	JNE  done
	MOVQ counter+8(FP), AX
	MOVQ value+24(FP), BX
	MOVQ BX, (AX)
	CMPQ Guard_Word(DI), $const_Unfenced

done:
	SETEQ ret+40(FP)
	RET
