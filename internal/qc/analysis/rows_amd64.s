#include "go_asm.h"
#include "textflag.h"

// func shuffleLuma(to, from *byte, s *lumaShuffle, pixels int)
TEXT ·shuffleLuma(SB), NOSPLIT, $0-32
	MOVQ           to+0(FP), DI
	MOVQ           from+8(FP), SI
	MOVQ           s+16(FP), AX
	MOVQ           pixels+24(FP), CX
	VBROADCASTI128 lumaShuffle_gather(AX), Y2
	VBROADCASTI128 lumaShuffle_shift(AX), Y3
	MOVQ           lumaShuffle_pixels(AX), DX
	LEAQ           (DX)(DX*2), BX
	ADDQ           DI, CX

	// Each store of eight bytes may run on into the place of the next.
next:
	VMOVDQU      (SI), Y0
	VMOVDQU      32(SI), Y1
	VPSHUFB      Y2, Y0, Y0
	VPSHUFB      Y2, Y1, Y1
	VPMULLW      Y3, Y0, Y0
	VPMULLW      Y3, Y1, Y1
	VPSRLW       $8, Y0, Y0
	VPSRLW       $8, Y1, Y1
	VPACKUSWB    Y1, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VMOVQ        X0, (DI)
	VMOVQ        X1, (DI)(DX*1)
	VPEXTRQ      $1, X0, (DI)(DX*2)
	VPEXTRQ      $1, X1, (DI)(BX*1)
	ADDQ         $64, SI
	LEAQ         (DI)(DX*4), DI
	CMPQ         DI, CX
	JB           next
	VZEROUPPER
	RET

#define ROW      Y0
#define ABOVE2   Y8
#define ABOVE4   Y9
#define BEFORE   Y10
#define CROSSED  Y11
#define OUTLIERS Y12
#define COPIES   Y13
#define CONTRAST Y14
#define ZERO     Y15

// STORE adds up the lanes of two sums, each under 32 bits, and stores them side by side.
#define STORE(first, second, at) \
	VPSLLQ       $32, second, Y1 \
	VPOR         first, Y1, Y1   \
	VEXTRACTI128 $1, Y1, X2      \
	VPADDD       X2, X1, X1      \
	VPSHUFD      $0x4e, X1, X2   \
	VPADDD       X2, X1, X1      \
	VMOVQ        X1, at(DI)

// func compareVectors(sums *rowSums, now, before *byte, stride, samples int)
TEXT ·compareVectors(SB), NOSPLIT, $0-40
	MOVQ         sums+0(FP), DI
	MOVQ         now+8(FP), SI
	MOVQ         before+16(FP), BX
	MOVQ         stride+24(FP), DX
	MOVQ         samples+32(FP), CX
	MOVQ         DX, R8
	NEGQ         R8
	MOVQ         $const_streakContrast, AX
	VMOVQ        AX, X1
	VPBROADCASTB X1, CONTRAST
	MOVQ         $1, AX
	VMOVQ        AX, X1
	VPBROADCASTB X1, Y7
	VPXOR        ZERO, ZERO, ZERO
	VPXOR        ABOVE2, ABOVE2, ABOVE2
	VPXOR        ABOVE4, ABOVE4, ABOVE4
	VPXOR        BEFORE, BEFORE, BEFORE
	VPXOR        CROSSED, CROSSED, CROSSED
	VPXOR        OUTLIERS, OUTLIERS, OUTLIERS
	VPXOR        COPIES, COPIES, COPIES

vector:
	VMOVDQU  (SI), ROW
	VMOVDQU  (SI)(R8*2), Y1
	VPSADBW  Y1, ROW, Y2
	VPADDQ   Y2, ABOVE2, ABOVE2
	VPCMPEQQ Y1, ROW, Y2
	VPSUBQ   Y2, COPIES, COPIES
	VPSADBW  (SI)(R8*4), ROW, Y2
	VPADDQ   Y2, ABOVE4, ABOVE4
	VPSADBW  (BX), ROW, Y2
	VPADDQ   Y2, BEFORE, BEFORE
	VMOVDQU  (BX)(R8*1), Y2
	VPAVGB   (BX)(DX*1), Y2, Y2
	VPSADBW  Y2, ROW, Y2
	VPADDQ   Y2, CROSSED, CROSSED

	// Y5 and Y6 become the highest and the lowest of the four rows around.
	VMOVDQU  (SI)(R8*1), Y2
	VMOVDQU  (SI)(DX*1), Y3
	VMOVDQU  (SI)(DX*2), Y4
	VPMAXUB  Y1, Y2, Y5
	VPMINUB  Y1, Y2, Y6
	VPMAXUB  Y3, Y4, Y1
	VPMINUB  Y3, Y4, Y2
	VPMAXUB  Y1, Y5, Y5
	VPMINUB  Y2, Y6, Y6
	VPSUBUSB Y5, ROW, Y5
	VPSUBUSB ROW, Y6, Y6
	VPOR     Y5, Y6, Y5
	VPSUBUSB CONTRAST, Y5, Y5
	VPMINUB  Y7, Y5, Y5
	VPSADBW  ZERO, Y5, Y5
	VPADDQ   Y5, OUTLIERS, OUTLIERS

	ADDQ $32, SI
	ADDQ $32, BX
	SUBQ $32, CX
	JG   vector
	STORE(ABOVE2, ABOVE4, rowSums_above2)
	STORE(BEFORE, CROSSED, rowSums_before)
	STORE(OUTLIERS, COPIES, rowSums_outliers)
	VZEROUPPER
	RET
