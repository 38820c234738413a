#include "textflag.h"

#define FOLD512(offset, sum, low) \
	VPCLMULQDQ $0x00, Z4, sum, low \
	VPCLMULQDQ $0x11, Z4, sum, sum \
	VPTERNLOGD $0x96, offset(SI), low, sum

// func fold512(register uint32, b []byte, shifts *[2]uint64) uint32
TEXT ·fold512(SB), NOSPLIT, $256-44
	MOVQ            b_base+8(FP), SI
	MOVQ            b_len+16(FP), CX
	MOVQ            shifts+32(FP), DX
	VBROADCASTI32X4 (DX), Z4
	MOVL            register+0(FP), AX
	VMOVD           AX, X0
	VPXORD          (SI), Z0, Z0
	VMOVDQU32       64(SI), Z1
	VMOVDQU32       128(SI), Z2
	VMOVDQU32       192(SI), Z3
	LEAQ            -256(SI)(CX*1), DX

next:
	ADDQ $256, SI
	FOLD512(0, Z0, Z5)
	FOLD512(64, Z1, Z6)
	FOLD512(128, Z2, Z7)
	FOLD512(192, Z3, Z8)
	CMPQ SI, DX
	JB   next

	VMOVDQU32 Z0, (SP)
	VMOVDQU32 Z1, 64(SP)
	VMOVDQU32 Z2, 128(SP)
	VMOVDQU32 Z3, 192(SP)
	VZEROUPPER
	XORL      AX, AX
	XORL      CX, CX

reduce:
	CRC32Q (SP)(CX*8), AX
	INCQ   CX
	CMPQ   CX, $32
	JB     reduce
	MOVL   AX, ret+40(FP)
	RET

#define FOLD256(offset, sum) \
	VPCLMULQDQ $0x00, Y8, sum, Y9  \
	VPCLMULQDQ $0x11, Y8, sum, sum \
	VPXOR      offset(SI), Y9, Y9  \
	VPXOR      Y9, sum, sum

// func fold256(register uint32, b []byte, shifts *[2]uint64) uint32
TEXT ·fold256(SB), NOSPLIT, $256-44
	MOVQ           b_base+8(FP), SI
	MOVQ           b_len+16(FP), CX
	MOVQ           shifts+32(FP), DX
	VBROADCASTI128 (DX), Y8
	MOVL           register+0(FP), AX
	VMOVD          AX, X0
	VPXOR          (SI), Y0, Y0
	VMOVDQU        32(SI), Y1
	VMOVDQU        64(SI), Y2
	VMOVDQU        96(SI), Y3
	VMOVDQU        128(SI), Y4
	VMOVDQU        160(SI), Y5
	VMOVDQU        192(SI), Y6
	VMOVDQU        224(SI), Y7
	LEAQ           -256(SI)(CX*1), DX

next:
	ADDQ $256, SI

	// A prefetch never faults, so it may reach past the end.
	PREFETCHT0 2048(SI)
	PREFETCHT0 2112(SI)
	PREFETCHT0 2176(SI)
	PREFETCHT0 2240(SI)
	FOLD256(0, Y0)
	FOLD256(32, Y1)
	FOLD256(64, Y2)
	FOLD256(96, Y3)
	FOLD256(128, Y4)
	FOLD256(160, Y5)
	FOLD256(192, Y6)
	FOLD256(224, Y7)
	CMPQ       SI, DX
	JB         next

	VMOVDQU Y0, (SP)
	VMOVDQU Y1, 32(SP)
	VMOVDQU Y2, 64(SP)
	VMOVDQU Y3, 96(SP)
	VMOVDQU Y4, 128(SP)
	VMOVDQU Y5, 160(SP)
	VMOVDQU Y6, 192(SP)
	VMOVDQU Y7, 224(SP)
	VZEROUPPER
	XORL      AX, AX
	XORL      CX, CX

reduce:
	CRC32Q (SP)(CX*8), AX
	INCQ   CX
	CMPQ   CX, $32
	JB     reduce
	MOVL   AX, ret+40(FP)
	RET
