#include "textflag.h"

#define FOLD(offset, sum, low) \
	VPCLMULQDQ $0x00, Z4, sum, low \
	VPCLMULQDQ $0x11, Z4, sum, sum \
	VPTERNLOGD $0x96, offset(SI), low, sum

// func fold(register uint32, b []byte, shifts *[2]uint64) uint32
TEXT ·fold(SB), NOSPLIT, $256-44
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
	FOLD(0, Z0, Z5)
	FOLD(64, Z1, Z6)
	FOLD(128, Z2, Z7)
	FOLD(192, Z3, Z8)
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
